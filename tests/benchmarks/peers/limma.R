# The default sweep's job done with limma at its best: text files in, a corrected table out.
# Usage: Rscript limma.R DATA_DIR REFERENCE OUT_FILE fry|camera [ids2indices]
# Each other group is compared with the reference on those two groups' samples, as setsweep does.
# Members are matched in one call, unless the usual ids2indices is asked for.
suppressMessages(library(limma))
args <- commandArgs(trailingOnly = TRUE)
file <- Sys.glob(file.path(args[1], "expression.tsv*"))
classes <- c("character", rep("numeric", length(strsplit(readLines(file, 1), "\t")[[1]]) - 1))
values <- as.matrix(read.delim(file, row.names = 1, colClasses = classes, quote = ""))
samples <- read.delim(file.path(args[1], "samples.tsv"))
lines <- unlist(lapply(Sys.glob(file.path(args[1], "*.gmt.gz")), readLines))
fields <- strsplit(lines, "\t", fixed = TRUE)
sets <- setNames(lapply(fields, `[`, -(1:2)), vapply(fields, `[`, "", 1))
if (length(args) > 4) {
  index <- ids2indices(sets, rownames(values))
} else {
  rows <- match(unlist(sets, use.names = FALSE), rownames(values))
  owners <- structure(rep(seq_along(sets), lengths(sets)), levels = names(sets), class = "factor")
  index <- split(rows[!is.na(rows)], owners[!is.na(rows)])
}
values <- unname(values[, samples$sample])
result <- do.call(rbind, lapply(setdiff(samples$group, args[2]), function(other) {
  used <- samples$group %in% c(other, args[2])
  design <- cbind(1, samples$group[used] == other)
  found <- match.fun(args[4])(values[, used], index, design, contrast = 2, sort = FALSE)
  data.frame(set = rownames(found), contrast = other, found, row.names = NULL)
}))
result$adjusted <- p.adjust(result[[if (args[4] == "fry") "PValue.Mixed" else "PValue"]], "BY")
write.table(result, args[3], sep = "\t", quote = FALSE, row.names = FALSE)
