# glmnet behind the protocol of solvers.py. Its argument is "glmnet", "glmnet, tight" or "glmnet CV".
name <- commandArgs(trailingOnly = TRUE)[1]
thresh <- if (name == "glmnet, tight") 1e-14 else 1e-7 # the latter is its default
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
  raw <- part("raw") == 1
  family <- readLines(file.path(folder, "family"))
  if (family == "cox") y <- matrix(y, ncol = 2, dimnames = list(NULL, c("time", "status")))
  if (file.exists(file.path(folder, "rows"))) {
    starts <- part("starts")
    shape <- c(NROW(y), length(starts) - 1)
    X <- Matrix::sparseMatrix(part("rows") + 1, p = starts, x = part("X"), dims = shape)
  } else {
    X <- matrix(part("X"), nrow = NROW(y))
  }
  repeats <- if (prod(dim(X)) < 1e6) 10 else 1 # R's clock counts whole milliseconds
  invisible(gc())
  start <- proc.time()
  for (i in seq_len(repeats)) {
    if (name == "glmnet CV") {
      beta <- coef(glmnet::cv.glmnet(X, y, family = family, nfolds = 5), s = "lambda.min")
      beta <- tail(as.vector(beta), ncol(X)) # without any intercept
    } else {
      fit <- glmnet::glmnet(
        X, y, family, lambda = alphas, standardize = raw, intercept = raw, thresh = thresh
      )
      beta <- fit$beta
    }
  }
  seconds <- sum((proc.time() - start)[c("user.self", "sys.self")]) / repeats
  writeBin(as.vector(as.matrix(beta)), file.path(folder, "coefs"))
  cat(seconds, "\n")
  flush(stdout())
}
