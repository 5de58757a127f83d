# A screen done with limma's camera, at its best: binary values in, members matched in one call.
# Usage: Rscript camera_screen.R DATA_DIR REFERENCE OUT_FILE
# Each other group is compared with the reference on those two groups' samples, as setsweep does.
suppressMessages(library(limma))
args <- commandArgs(trailingOnly = TRUE)
genes <- readLines(file.path(args[1], "genes.txt"))
group <- read.delim(file.path(args[1], "samples.tsv"))$group
values <- readBin(file.path(args[1], "values.bin"), "double", length(genes) * length(group))
dim(values) <- c(length(genes), length(group))
fields <- strsplit(readLines(file.path(args[1], "go.gmt.gz")), "\t", fixed = TRUE)
ids <- vapply(fields, `[`, "", 1)
members <- lapply(fields, `[`, -(1:2))
index <- split(match(unlist(members), genes), factor(rep(ids, lengths(members)), ids))
others <- setdiff(group, args[2])
p <- vapply(others, function(other) {
  used <- group %in% c(other, args[2])
  camera(values[, used], index, cbind(1, group[used] == other), sort = FALSE)$PValue
}, numeric(length(ids)))
adjusted <- p.adjust(p, "BY")
found <- which(adjusted <= 0.05)
at <- arrayInd(found, dim(p))
result <- data.frame(set = ids[at[, 1]], contrast = others[at[, 2]], p = p[found], adjusted[found])
write.table(result, args[3], sep = "\t", quote = FALSE, row.names = FALSE)
