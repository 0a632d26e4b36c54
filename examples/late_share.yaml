# Accuracy against optimism, on times between software failures. Needs --plugin examples/late_share.py.
data: musa-ss3
model: svr
params: {lags: 8}
space:
  C: {low: 0.1, high: 100, log: true}
  epsilon: [0.01, 0.1, 0.3]
  gamma: {low: 0.001, high: 1, log: true}
validation: {horizon: 1, folds: 4}
objectives: [rmse, late_share]
strategy: {name: nsga2, trials: 120, population: 24}
