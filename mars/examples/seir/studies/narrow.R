# An algorithm that works in batches: it samples a box, and then a smaller one around the best point so far.
ranges <- study$parameters
objective <- study$objectives$name[1]
low <- ranges$low
high <- ranges$high
seen <- NULL

while (points_left() > 0) {
  count <- min(10, points_left())
  points <- lapply(seq_along(low), function(i) runif(count, low[i], high[i]))
  put_points(setNames(points, ranges$name))
  seen <- rbind(seen, get_results())

  best <- seen[which.min(seen[[objective]]), ]
  centre <- unlist(best[ranges$name])
  reach <- (high - low) / 4
  low <- pmax(ranges$low, centre - reach)
  high <- pmin(ranges$high, centre + reach)
  report(best = centre, value = best[[objective]])
}
