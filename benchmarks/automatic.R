# gstat's automatic route on every CASE.train.csv in a folder: the default lags, the closest of four
# families by weighted least squares, and ordinary kriging at CASE.test.csv.
suppressMessages(library(gstat))
setwd(commandArgs(trailingOnly = TRUE)[1])
for (file in Sys.glob("*.train.csv")) {
  train <- read.csv(file)
  test <- read.csv(sub("train", "test", file))
  prediction <- tryCatch(suppressWarnings({
    model <- fit.variogram(variogram(z ~ 1, ~ x + y, train), vgm(c("Sph", "Exp", "Gau", "Mat")))
    krige(z ~ 1, ~ x + y, train, test, model, debug.level = 0)$var1.pred
  }), error = function(e) rep(NaN, nrow(test)))
  writeBin(as.numeric(prediction), sub("train.csv", "f8", file))
}
