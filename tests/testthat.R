library(testthat)
library(throng)

test_check("throng")
