# limma's tests of sets on drawn counts, whose two halves of columns are the groups.
# Usage: Rscript voom.R FOLDER DRAWS METHOD...
suppressMessages(library(edgeR))
args <- commandArgs(trailingOnly = TRUE)
methods <- list(
  camera = function(...) camera(..., sort = FALSE)$PValue,
  camera_estimated = function(...) camera(..., inter.gene.cor = NA, sort = FALSE)$PValue,
  preranked = function(values, sets, design, contrast) {
    t <- eBayes(lmFit(values, design))$t[, contrast]
    cameraPR(t, sets, use.ranks = TRUE, inter.gene.cor = 0, sort = FALSE)$PValue
  },
  fry = function(...) fry(..., sort = "none")$PValue.Mixed
)[args[-(1:2)]]
for (stem in file.path(args[1], seq_len(as.integer(args[2])) - 1)) {
  counts <- unname(as.matrix(read.table(paste0(stem, ".counts"))))
  sets <- lapply(strsplit(readLines(paste0(stem, ".sets")), " "), as.integer)
  design <- cbind(1, rep(1:0, each = ncol(counts) / 2))
  values <- voom(calcNormFactors(DGEList(counts)), design)
  found <- lapply(methods, function(method) method(values, sets, design, contrast = 2))
  write.csv(as.data.frame(found), paste0(stem, ".csv"), row.names = FALSE)
}
