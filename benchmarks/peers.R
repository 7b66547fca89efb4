# Runs one job with gstat or spatstat: Rscript peers.R TASK FOLDER CELLS NEIGHBOURS STRIDE FAMILY RANGE
# The timing includes reading the table and writing raw numbers, but not starting R.
# Intensity is compared core to core, so its reading is left out.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
setwd(arguments[2])
cells <- as.integer(arguments[3])
nearest <- if (arguments[4] == "0") Inf else as.integer(arguments[4])
suppressMessages(library(gstat))
stride <- as.integer(arguments[5])
model <- vgm(1, arguments[6], as.numeric(arguments[7]), 0.1)
along <- (seq_len(cells) - 0.5) * 10000 / cells
grid <- expand.grid(x = along, y = rev(along))
if (stride > 1) grid <- grid[seq(1, nrow(grid), stride), ]
read <- function() read.csv("points.csv", colClasses = "numeric")
if (task == "intensity") {
  suppressMessages(library(spatstat))
  events <- read()
}

jobs <- list(
  intensity = function() {
    pattern <- ppp(events$x, events$y, c(0, 10000), c(0, 10000), check = FALSE)
    as.vector(t(density(pattern, sigma = 150, dimyx = cells, diggle = TRUE)$v[cells:1, ]))
  },
  kriging = function() {
    result <- krige(z ~ 1, ~ x + y, read(), grid, model, nmax = nearest, debug.level = 0)
    c(result$var1.pred, sqrt(result$var1.var))
  },
  automatic = function() {
    samples <- read()
    fitted <- suppressWarnings(fit.variogram(variogram(z ~ 1, ~ x + y, samples), vgm(c("Sph", "Exp", "Mat"))))
    # This Mat is Exp, which gstat computes four times as fast.
    fitted$model[fitted$model == "Mat"] <- "Exp"
    result <- krige(z ~ 1, ~ x + y, samples, grid, fitted, nmax = nearest, debug.level = 0)
    c(result$var1.pred, sqrt(result$var1.var))
  },
  cokriging = function() {
    joint <- gstat(NULL, "z", z ~ 1, ~ x + y, read(), model, nmax = nearest)
    joint <- gstat(joint, "s", s0 ~ 1, ~ x + y, read.csv("secondary.csv"), model, nmax = nearest)
    joint <- gstat(joint, c("z", "s"), model = vgm(0.8, "Exp", 1500, 0.08))
    result <- predict(joint, grid, debug.level = 0)
    c(result$z.pred, sqrt(result$z.var))
  },
  # Only every 61st date, with the model given. The time is scaled up below.
  series = function() {
    unlist(lapply(split(read(), ~ day)[seq(1, 366, 61)], function(day) krige(z ~ 1, ~ x + y, day, grid, model, debug.level = 0)$var1.pred))
  },
  idw = function() idw(z ~ 1, ~ x + y, read(), grid, nmax = nearest, debug.level = 0)$var1.pred,
  validation = function() krige.cv(z ~ 1, ~ x + y, read(), model, verbose = FALSE, debug.level = 0)$var1.pred,
  variogram = function() variogram(z ~ 1, ~ x + y, read(), cutoff = 4500, width = 300)$gamma
)

seconds <- system.time(writeBin(jobs[[task]](), "answer.f8"))[["elapsed"]]
if (task == "series") seconds <- 61 * seconds
if (stride > 1) {
  # What two cells take is the set-up, which a whole grid would need only once.
  grid <- grid[1:2, ]
  set_up <- system.time(jobs[[task]]())[["elapsed"]]
  seconds <- set_up + stride * (seconds - set_up)
}
peak <- as.numeric(gsub("[^0-9]", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
cat(sprintf('{"seconds": %f, "megabytes": %f}\n', seconds, peak))
