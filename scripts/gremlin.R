# Time the R package gremlin on what scripts/benchmark_models.py has written to a folder.
# For each gametic matrix, print the seconds and the log likelihood less its log determinants.
suppressMessages({
  library(Matrix)
  library(gremlin)
})

# gremlin takes an LU determinant of each inverse, which can outlast the fit. Spare it that.
imports <- parent.env(asNamespace("gremlin"))
if (!exists("determinant", imports, inherits = FALSE)) stop("gremlin no longer imports determinant")
unlockBinding("determinant", imports)
assign("determinant", function(...) list(modulus = 0), imports)

read_inverse <- function(path) {
  inverse <- as(as(readMM(path), "generalMatrix"), "CsparseMatrix")
  dimnames(inverse) <- rep(list(as.character(seq_len(nrow(inverse)))), 2)
  inverse
}

setwd(commandArgs(trailingOnly = TRUE)[1])
records <- read.csv("records.csv")
records$animal <- factor(records$row)
records$qtl <- factor(2 * records$row - 1)
additive <- read_inverse("additive.mtx")
for (path in sort(Sys.glob("gametic*.mtx"))) {
  inverses <- list(animal = additive, qtl = read_inverse(path))
  seconds <- system.time(capture.output(
    fit <- gremlin(y ~ 1, random = ~ animal + qtl, ginverse = inverses, data = records, v = 0)
  ))[["elapsed"]]
  cat(sprintf("%.3f %.6f\n", seconds, as.numeric(logLik(fit))))
}
