# limma's camera on drawn log values, whose two halves of columns are the groups.
# Usage: Rscript camera_draws.R FOLDER DRAWS
suppressMessages(library(limma))
args <- commandArgs(trailingOnly = TRUE)
for (stem in file.path(args[1], seq_len(as.integer(args[2])) - 1)) {
  values <- matrix(scan(paste0(stem, ".values"), quiet = TRUE), byrow = TRUE,
                   ncol = count.fields(textConnection(readLines(paste0(stem, ".values"), 1))))
  sets <- lapply(strsplit(readLines(paste0(stem, ".sets")), " "), as.integer)
  design <- cbind(1, rep(1:0, each = ncol(values) / 2))
  adjusted <- function(...) camera(values, sets, design, sort = FALSE, trend.var = TRUE, ...)$FDR
  write.csv(data.frame(camera = adjusted(), estimated = adjusted(inter.gene.cor = NA)),
            paste0(stem, ".csv"), row.names = FALSE)
}
