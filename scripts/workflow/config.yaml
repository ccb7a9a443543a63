# The settings of the workflow. Paths are relative to the folder in which snakemake runs.
pedigree: data/tutorial/pedigree.csv
genotypes: data/tutorial/genotypes.csv
map: data/tutorial/map.csv
# For a map in base pairs:
# cm_per_mb: 1.0

# As the map names them. Each is one job.
chromosomes: [1, 2]
every_cm: 20
# Where they apply:
# sex_chromosomes: [30]
# inbred_founders: true

# The scan. Leave out phenotypes to skip it.
phenotypes: data/tutorial/phenotypes.csv
traits: [weight]
fixed: [sex, year]
# png, svg or pdf. It needs the extra 'plot'.
plot: png

# The export. Leave out format to skip it.
# blupf90, asreml, wombat, dmu, mtx or csv
format: blupf90
# gametes or sums
effects: gametes

results: results
