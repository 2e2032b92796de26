# Writes the invented R files of test_r_files.py. Run it in this folder: Rscript make.R
sets <- data.frame(
  year = 2018:2020,
  vessel = c("007", NA, "第一丸"),
  gear = factor(c("net", "trawl", NA), levels = c("trawl", "net", "unused")),
  area = factor(c(10, 20, 10)),
  date = as.Date(c("2018-01-01", NA, "2020-12-31")),
  time = as.POSIXct(c("2018-01-01 00:30", "2019-06-01 12:00", NA), tz = "Asia/Tokyo"),
  night = c(TRUE, FALSE, NA),
  hooks = c(1000L, NA, 3000L),
  catch = c(1.234, 0, NA),
  port = iconv(c("Sète", "Vigo", "A?B"), "UTF-8", "latin1")
)
sets$N <- matrix(1:6, 3, dimnames = list(NULL, c("cod", "hake")))
sets$z <- scale(c(1, 2, 3))
sets$place <- data.frame(lon = c(150, 151, 152), lat = sort(c(42, 41, 40)))
class(sets) <- c("tbl_df", "tbl", "data.frame")
saveRDS(sets, "sets.rds")
saveRDS(sets, "sets-version-2.rds", version = 2, compress = "bzip2")
saveRDS(sets, "sets-text.rds", ascii = TRUE, compress = "xz")
file <- gzfile("sets-native.rds", "wb")
serialize(sets, file, xdr = FALSE)
close(file)

Sys.setenv(TZ = "Asia/Tokyo")
odd <- data.frame(midnight = as.POSIXct(c("2019-01-01", "2019-08-01")), count = 1:2)
odd$parts <- as.POSIXlt(c("2019-01-01 03:00", NA))
odd$nested <- list(1:2, "a")
odd$geometry <- structure(
  list(structure(c(150, 40), class = c("XY", "POINT", "sfg")), structure(c(151, 41), class = c("XY", "POINT", "sfg"))),
  class = c("sfc_POINT", "sfc")
)
saveRDS(odd, "odd-columns.rds")

helper <- compiler::cmpfun(function(x, ...) if (x > 1) stop("never run") else sum(x, ...))
lazy <- new.env()
delayedAssign("value", stop("never run"), assign.env = lazy)
model <- y ~ x + s(z)
landings <- c("2018" = 10, "2019" = 12.5, "2020" = 9)
fleets <- matrix(c(1, 2, 4, 9, 7, 8), 3, dimnames = list(2018:2020, c("JP", "KR")))
series <- ts(c(3, 2, 2.5), start = 2018)
stock <- list(
  cpue = data.frame(Yr = 2018:2020, A = c(1, 2, NA), B = c(3, 4, 6)),
  se = data.frame(Yr = 2018:2020, A = c(0.1, 0.2, NA), B = 0.3),
  catch = data.frame(Yr = 2018:2020, Total = c(5, 7, 6))
)
inp <- list(
  obsC = c(4, 5, 6, 8), timeC = c(2018, 2019, 2020, 2020.5),
  obsI = list(c(1.5, 1.2), c(30, -1, 20)), timeI = list(c(2019.5, 2020.5), 2018:2020), dteuler = 1 / 16
)
save(helper, lazy, model, landings, fleets, series, stock, inp, file = "workspace.rda")
saveRDS(structure(list(a = 1:2e9), class = "data.frame", row.names = c(NA, -2e9)), "long-sequence.rds")
