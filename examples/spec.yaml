# Accuracy against robustness for an SVR on daily failure counts.
data: musa-sys5-daily      # or {source: failures.csv, column: count}
model: svr
params: {lags: 10}
space:
  C: [0.1, 1, 10]
  epsilon: {low: 0.01, high: 1, log: true}
  gamma: {low: 0.001, high: 10, log: true}
validation: {horizon: 5, folds: 5}
objectives: [mse_all, mad]
strategy: {name: nsga2, trials: 400, population: 40}
