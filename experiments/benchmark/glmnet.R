# glmnet behind the protocol of solvers.py.
present <- suppressMessages(requireNamespace("glmnet", quietly = TRUE))
input <- file("stdin", open = "r")
while (length(folder <- readLines(input, n = 1))) {
  if (!present) {
    cat("missing\n")
    next
  }
  part <- function(name) {
    path <- file.path(folder, name)
    readBin(path, "double", file.size(path) / 8)
  }
  y <- part("y")
  alphas <- part("alphas")
  X <- matrix(part("X"), nrow = length(y))
  repeats <- if (length(X) < 1e6) 10 else 1 # R's clock counts whole milliseconds
  invisible(gc())
  start <- proc.time()
  for (i in seq_len(repeats)) {
    fit <- glmnet::glmnet(X, y, lambda = alphas, standardize = FALSE, intercept = FALSE)
  }
  seconds <- sum((proc.time() - start)[c("user.self", "sys.self")]) / repeats
  writeBin(as.vector(as.matrix(fit$beta)), file.path(folder, "coefs"))
  cat(seconds, "\n")
  flush(stdout())
}
