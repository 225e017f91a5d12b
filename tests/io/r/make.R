# Makes the two R files beside it, from made-up numbers: Rscript make.R
base <- data.frame(age = c(0, 1, 5), deaths = c(20, 4, 300), pop = c(1000, 4000, 10000))
with_column <- function(name, value) {
  base[[name]] <- value
  base
}
classed <- function(value, class, ...) structure(value, class = class, ...)

twice <- cbind(base, transform(base, deaths = deaths / 2)[-1])
date <- with_column("year", as.Date("2005-01-01"))
midyear <- with_column("year", as.Date("2005-07-01"))
posix <- with_column("year", as.POSIXct("2005-01-01", tz = "Europe/Madrid"))
factors <- with_column("year", factor(2005, levels = c(1990, 2005)))
days <- with_column("pop", as.difftime(base$pop * 365.25, units = "days"))
# bit64 keeps an integer in a double's bits; 2^-1074 is the double whose bits are 1.
big <- with_column("pop", classed(base$pop * 2^-1074, "integer64"))
labelled <- with_column("sex", classed(
  c(1, 1, 1), c("haven_labelled", "vctrs_vctr", "double"), labels = c(Mujer = 1, Hombre = 2)
))
latin1 <- with_column("region", iconv("Bogot\u00e1", "UTF-8", "latin1"))
strange <- with_column("pop", classed(base$pop, "units"))
nested <- with_column("draws", list(1:2, 3:4, 5:6))
tibble <- classed(base, c("tbl_df", "tbl", "data.frame"))
same <- list(a = base, a = transform(base, deaths = deaths * 2))
save(twice, date, midyear, posix, factors, days, big, labelled, latin1, strange, nested,
     tibble, same, file = "classes.rda")

# Before version 3, a file did not say how its unmarked strings were encoded.
saveRDS(with_column("region", "Bogot\xe1"), "unmarked.rds", version = 2)
