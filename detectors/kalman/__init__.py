"""Lee and Roberts: a Kalman filter autoregression, judged by extreme value theory."""
