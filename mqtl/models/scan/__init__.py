"""Records, a pedigree and markers in; a test for a QTL at each position out.

`null_model` fits the trait without a QTL and simulates `replicates` of it. Each position then gets
its `scores` and its `ratios`, and `significance` compares them with the replicates' maxima.
"""
