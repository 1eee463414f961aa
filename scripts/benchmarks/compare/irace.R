# Runs irace for case_peers.py. Arguments: parameters, cases, budget, seed, deterministic.
suppressMessages(library(irace))
given <- commandArgs(trailingOnly = TRUE)
parameters <- readParameters(text = given[1], digits = 6)
results <- file("stdin", "r")

say <- function(word, number, setting) {
  cat("\n", word, number, sapply(setting[parameters$names], as.character), "\n")
  flush(stdout())
}

best <- irace(
  list(
    targetRunner = function(experiment, scenario) {
      say("@run", experiment$instance, experiment$configuration)
      list(cost = as.numeric(readLines(results, 1)))
    },
    instances = seq_len(as.integer(given[2])) - 1,
    maxExperiments = as.integer(given[3]),
    seed = as.integer(given[4]),
    deterministic = given[5] == "1",
    testType = "t-test", # its manual's advice where the mean is what counts
    digits = 6,
    logFile = ""
  ),
  parameters
)
say("@best", sum(proc.time()[1:2]), best[1, ])
