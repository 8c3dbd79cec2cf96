# Fits the trials in trials.R in two ways, and writes each one's CPU seconds and optima. versus_tmb.py runs it.
library(TMB)
invisible(compile("tilefish.cpp", "-O2", framework = "TMBad"))
dyn.load(dynlib("tilefish"))
given <- dget("trials.R")
trial_data <- function(k) list(observed = given$observed[k, ], proportions = given$proportions[k, , ])
taped <- function(data) MakeADFun(data, list(x = given$optimum), DLL = "tilefish", silent = TRUE)

usual <- function(k) {
  model <- taped(modifyList(given$data, trial_data(k)))
  limits <- list(eval.max = 5000, iter.max = 5000)
  nlminb(model$par, model$fn, model$gr, lower = given$lower, upper = given$upper, control = limits)$par
}

base <- taped(given$data)
inverse <- solve(optimHess(base$par, base$fn, base$gr))
catches <- seq_len(given$data$n_catches)

# One tape, each log F shifted with its catch, and limited-memory BFGS on top of the base fit's Hessian.
tuned <- function(k) {
  base$env$data[c("observed", "proportions")] <- trial_data(k)
  x <- given$optimum
  log_f <- given$data$scale_at[catches] + 1
  x[log_f] <- x[log_f] + log(given$observed[k, catches] / given$data$observed[catches])
  slope <- function(x) drop(base$env$f(x, order = 1))
  gradient <- slope(x)
  past <- list()
  while (max(abs(gradient)) > 1e-4 && length(past) < 200) {
    pull <- -gradient
    weights <- numeric(length(past))
    for (i in rev(seq_along(past))) {
      weights[i] <- sum(past[[i]]$step * pull) / past[[i]]$curvature
      pull <- pull - weights[i] * past[[i]]$change
    }
    step <- drop(inverse %*% pull)
    for (i in seq_along(past)) {
      step <- step + (weights[i] - sum(past[[i]]$change * step) / past[[i]]$curvature) * past[[i]]$step
    }
    while (!isTRUE(sum((new <- slope(x + step)) * step) < -sum(gradient * step))) step <- step / 2
    past[[length(past) + 1]] <- list(step = step, change = new - gradient, curvature = sum(step * (new - gradient)))
    x <- x + step
    gradient <- new
  }
  x
}

for (way in c("usual", "tuned")) {
  trials <- seq_len(if (way == "usual") given$usual_trials else nrow(given$observed))
  seconds <- sum(system.time(optima <- sapply(trials, get(way)))[1:2]) / length(trials)
  write.table(cbind(seconds, t(optima)), paste0(way, ".txt"), row.names = FALSE, col.names = FALSE)
}
