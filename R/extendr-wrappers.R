rust_fit <- function(job, observed, model) .Call(wrap__rust_fit, job, observed, model)

rust_expected_counts <- function(job, observed, terms) .Call(wrap__rust_expected_counts, job, observed, terms)

rust_log_pseudolikelihoods <- function(job, observed, terms) .Call(wrap__rust_log_pseudolikelihoods, job, observed, terms)

rust_closest_pairs <- function(job, patterns, groups, terms) .Call(wrap__rust_closest_pairs, job, patterns, groups, terms)

rust_hard_core_quantiles <- function(distances, probabilities) .Call(wrap__rust_hard_core_quantiles, distances, probabilities)

rust_search_p_value <- function(statistic, span, candidates) .Call(wrap__rust_search_p_value, statistic, span, candidates)

rust_repetition_factor <- function(job, patterns) .Call(wrap__rust_repetition_factor, job, patterns)

rust_coverage <- function(window, grid) .Call(wrap__rust_coverage, window, grid)

rust_contains <- function(window, points) .Call(wrap__rust_contains, window, points)

rust_count_repeats <- function(patterns) .Call(wrap__rust_count_repeats, patterns)

rust_smooth_means <- function(surface, grid) .Call(wrap__rust_smooth_means, surface, grid)

rust_smooth_values <- function(surface, places) .Call(wrap__rust_smooth_values, surface, places)

rust_neighbour_distances <- function(job, patterns, order) .Call(wrap__rust_neighbour_distances, job, patterns, order)

rust_lattice_spectrum <- function(job, cells, model) .Call(wrap__rust_lattice_spectrum, job, cells, model)

rust_lattice_simulate <- function(job, cells, eigen, counts, seed) .Call(wrap__rust_lattice_simulate, job, cells, eigen, counts, seed)

rust_lattice_counts <- function(job, cells, eigen, counts) .Call(wrap__rust_lattice_counts, job, cells, eigen, counts)

rust_lattice_pairs <- function(job, cells, eigen, spacing) .Call(wrap__rust_lattice_pairs, job, cells, eigen, spacing)

rust_lattice_density <- function(job, cells, model, patterns, counts) .Call(wrap__rust_lattice_density, job, cells, model, patterns, counts)

rust_fit_iid <- function(job, data, settings) .Call(wrap__rust_fit_iid, job, data, settings)

rust_log_features <- function(job, data, models) .Call(wrap__rust_log_features, job, data, models)

rust_log_energy <- function(model) .Call(wrap__rust_log_energy, model)

rust_fit_count <- function(name, counts) .Call(wrap__rust_fit_count, name, counts)

rust_log_count <- function(law, counts) .Call(wrap__rust_log_count, law, counts)

rust_fit_mixture <- function(job, data, settings, clusters, starts) .Call(wrap__rust_fit_mixture, job, data, settings, clusters, starts)

rust_sample_partitions <- function(job, data, concentration, sweeps, seed) .Call(wrap__rust_sample_partitions, job, data, concentration, sweeps, seed)

rust_pair_statistics <- function(term, distances) .Call(wrap__rust_pair_statistics, term, distances)

rust_extents <- function(components) .Call(wrap__rust_extents, components)

rust_is_unstable <- function(model) .Call(wrap__rust_is_unstable, model)

rust_simulate <- function(job, model, activities, sources, counts, seed) .Call(wrap__rust_simulate, job, model, activities, sources, counts, seed)

rust_normaliser_ratios <- function(job, model, power, activities, most) .Call(wrap__rust_normaliser_ratios, job, model, power, activities, most)

rust_log_factors <- function(job, model, patterns) .Call(wrap__rust_log_factors, job, model, patterns)

rust_fit_spacetime <- function(job, data, model) .Call(wrap__rust_fit_spacetime, job, data, model)

rust_excitation <- function(job, data, kernel) .Call(wrap__rust_excitation, job, data, kernel)

rust_kernel_masses <- function(job, data, areas, times, durations) .Call(wrap__rust_kernel_masses, job, data, areas, times, durations)

rust_kernel_curve <- function(job, data, weights, times) .Call(wrap__rust_kernel_curve, job, data, weights, times)

rust_kernel_slices <- function(job, data, weights, times) .Call(wrap__rust_kernel_slices, job, data, weights, times)

rust_pair_histogram <- function(job, patterns, lag, width, count) .Call(wrap__rust_pair_histogram, job, patterns, lag, width, count)

rust_pool_summary <- function(job, data, windows, settings) .Call(wrap__rust_pool_summary, job, data, windows, settings)

rust_shuffled_pair_counts <- function(job, pools, types, radii, shuffles, seed) .Call(wrap__rust_shuffled_pair_counts, job, pools, types, radii, shuffles, seed)

rust_kernel_intensity <- function(job, data, bandwidth, locations) .Call(wrap__rust_kernel_intensity, job, data, bandwidth, locations)

rust_best_bandwidth <- function(job, data, start, whole_patterns) .Call(wrap__rust_best_bandwidth, job, data, start, whole_patterns)

rust_is_text <- function(bytes) .Call(wrap__rust_is_text, bytes)

rust_first_lines <- function(bytes, count) .Call(wrap__rust_first_lines, bytes, count)

rust_split_records <- function(records, separator) .Call(wrap__rust_split_records, records, separator)

rust_parse_numbers <- function(texts, decimal_comma) .Call(wrap__rust_parse_numbers, texts, decimal_comma)

rust_format_numbers <- function(numbers) .Call(wrap__rust_format_numbers, numbers)

rust_read_table <- function(job, bytes, layout, kinds) .Call(wrap__rust_read_table, job, bytes, layout, kinds)

rust_track_order <- function(job, id, time) .Call(wrap__rust_track_order, job, id, time)

rust_extent <- function(job, values) .Call(wrap__rust_extent, job, values)

rust_gather <- function(job, values, order) .Call(wrap__rust_gather, job, values, order)

rust_track_step <- function(id, time) .Call(wrap__rust_track_step, id, time)

rust_mean_speeds <- function(job, tracks, velocity, mean) .Call(wrap__rust_mean_speeds, job, tracks, velocity, mean)

rust_occupancy <- function(job, tracks, moments) .Call(wrap__rust_occupancy, job, tracks, moments)

rust_present_at <- function(job, tracks, moments) .Call(wrap__rust_present_at, job, tracks, moments)

rust_find_peaks <- function(job, counts, leaving, separation, fall) .Call(wrap__rust_find_peaks, job, counts, leaving, separation, fall)

rust_merge_close <- function(job, patterns, distance) .Call(wrap__rust_merge_close, job, patterns, distance)

rust_find_groups <- function(job, tracks, distance, share, duration) .Call(wrap__rust_find_groups, job, tracks, distance, share, duration)

rust_match <- function(job, sets, costs) .Call(wrap__rust_match, job, sets, costs)

rust_match_matrix <- function(job, distances, costs) .Call(wrap__rust_match_matrix, job, distances, costs)

rust_pattern_distances <- function(job, sets, costs, first, last) .Call(wrap__rust_pattern_distances, job, sets, costs, first, last)

rust_barycenter <- function(job, sets, settings) .Call(wrap__rust_barycenter, job, sets, settings)

rust_within_sums <- function(job, costs, labellings) .Call(wrap__rust_within_sums, job, costs, labellings)
