format: 1
data: simulated-mfhbf
model: ssa-svr
params: {fluctuation: mlr}
space:
  trend__rank: [1, 2, 99]
  fluctuation__lags: {low: 3, high: 12, step: 9}
validation: {horizon: 3, folds: 2, origins: 2}
objectives: [rmse, mae]
strategy: {name: stepwise}
