# limma's and edgeR's tables of results for drawn studies, whose halves of columns are the groups.
# Usage: Rscript gene_tables.R FOLDER DRAWS counts|logs
suppressMessages(library(edgeR))
args <- commandArgs(trailingOnly = TRUE)
for (stem in file.path(args[1], seq_len(as.integer(args[2])) - 1)) {
  values <- as.matrix(read.table(paste0(stem, ".values")))
  rownames(values) <- paste0("G", seq_len(nrow(values)))
  design <- cbind(1, rep(1:0, each = ncol(values) / 2))
  if (args[3] == "counts") {
    counts <- calcNormFactors(DGEList(values))
    dispersions <- estimateGLMTrendedDisp(counts, design)
    found <- glmQLFTest(glmQLFit(dispersions, design), coef = 2)
    write.csv(topTags(found, Inf, sort.by = "none")$table, paste0(stem, ".edgeR"))
    values <- voom(counts, design)
  }
  fit <- eBayes(lmFit(values, design))
  write.csv(topTable(fit, 2, Inf, sort.by = "none"), paste0(stem, ".limma"))
}
