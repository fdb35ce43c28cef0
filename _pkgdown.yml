template:
  bootstrap: 5

articles:
  - title: Guides
    navbar: Guides
    contents: [reading, crowds, tissue, comparing, space-time]
  - title: Method and evidence
    navbar: Method and evidence
    contents: [method, accuracy, speed]

reference:
  - title: The package
    contents:
      - throng-package
  - title: Read patterns
    contents:
      - read_patterns
      - as_patterns
      - pattern_variables
      - write_patterns
      - cut_events
  - title: From tracks to snapshots
    contents:
      - read_trajectories
      - flag_waiting
      - snapshots
      - find_groups
      - passing_density
      - plot.throng_trajectories
      - simulate_platform
  - title: Describe patterns
    contents:
      - pooled_K
      - nn_distances
      - kernel_intensity
      - test_groups
  - title: Associations between types
    contents:
      - fit_types
      - throng_types_fit
      - plot.throng_types_fit
      - simulate.throng_types_fit
  - title: Fit a model
    contents:
      - fit_gibbs
      - fit_dpp
      - fit_second_order
      - fit_sequential
      - interactions
      - step_pair
      - geyer
      - area_interaction
      - hybrid
      - anisotropic
      - multitype
      - kernels
  - title: Read a fit
    contents:
      - throng_fit
      - throng_tidiers
      - reexports
      - pair_function
      - predict.throng_model
      - plot.throng_model
      - logLik.throng_model
      - AIC.throng_fit
      - Kmodel.throng_model
      - bootstrap_fit
  - title: Check and compare fits
    contents:
      - check_fit
      - envelope.throng_fit
      - residuals.throng_fit
      - test_interaction
      - anova.throng_fit
      - compare_fits
  - title: Work with spatstat
    contents:
      - throng_spatstat
      - throng_trend_tests
      - as_ppm
  - title: Simulate
    contents:
      - gibbs_model
      - dpp_model
      - second_order_model
      - simulate.throng_model
      - place_agents
  - title: Measure and average patterns
    contents:
      - tt_dist
      - barycenter
      - frechet_test
  - title: Classify, flag and cluster patterns
    contents:
      - fit_iid
      - log_density
      - fit_classifier
      - fit_novelty
      - fit_mixture
      - cluster_scores
  - title: Space and time
    contents:
      - spacetime_intensity
      - test_separability
      - fit_hawkes
      - seasonal
      - hawkes_model
      - throng_spacetime
      - simulate.throng_spacetime
