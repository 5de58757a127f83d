# Writes the data of the example `lineage` from Debian's r-bioc-all, r-bioc-annotate and
# r-bioc-org.hs.eg.db. Usage: Rscript tools/build_lineage.R FOLDER
suppressMessages({library(ALL); library(annotate); library(org.Hs.eg.db)})
data(ALL); data(hgu95All)
values <- exprs(ALL)
entrez <- as.character(unlist(mget(rownames(values), hgu95All, ifnotfound = NA)))
symbols <- unname(as.character(org.Hs.egSYMBOL)[entrez])
widest <- order(-apply(values, 1, IQR))
kept <- widest[!is.na(symbols[widest]) & !duplicated(symbols[widest])]
kept <- kept[order(symbols[kept], method = "radix")]
ids <- paste0("P", colnames(values))
save_table <- function(table, file) write.table(table, file, sep = "\t", quote = FALSE, row.names = FALSE)
folder <- commandArgs(trailingOnly = TRUE)[1]
save_table(setNames(data.frame(symbols[kept], round(values[kept, ], 2)), c("gene", ids)),
           gzfile(file.path(folder, "expression.tsv.gz"), compression = 9))
save_table(data.frame(sample = ids, group = paste0(substr(ALL$BT, 1, 1), "-cell"), sex = ALL$sex, age = ALL$age),
           file.path(folder, "samples.tsv"))
