# With a range of d narrower than its tolerance, fracdiff's routine evaluates the likelihood once.
# It is called bare, as fracdiff() also computes standard errors and residuals.
x <- scan(commandArgs(TRUE)[1], quiet = TRUE); n <- length(x); size <- as.integer(4 * n + 400)
run <- function(range) .C(fracdiff:::fracdf, x, n, 100L, 0L, 0L, 1e-5, range, hood = double(3),
    d = double(1), 0, 0, double(size), size, integer(0), 0L, .Machine$double.xmin,
    .Machine$double.xmax, .Machine$double.neg.eps, .Machine$double.eps)
best <- run(c(0, 0.5))
seconds <- min(replicate(5, sum(system.time(for (i in 1:100) run(best$d + c(0, 1e-9)))[1:2])))
cat(sprintf("%.10g", c(best$d, best$hood[1], seconds / 100)))
