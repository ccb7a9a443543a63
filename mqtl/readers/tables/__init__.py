"""Any table as people save it in; named columns of text out. It knows no genetics.

The flow is `file_bytes` → `header_search` → `opening` → `loaded_table`.
"""
