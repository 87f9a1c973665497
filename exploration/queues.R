# Gives a user's R script the study and its two queues, and then runs it. scripts.py answers each call.
local({
  given <- as.list(setNames(commandArgs(trailingOnly = TRUE), c("script", "marker", "table", "failure")))
  replies <- file("stdin", open = "r")
  invisible(suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8")))

  exact <- function(values) if (is.numeric(values)) sprintf("%.17g", as.double(values)) else as.character(values)
  typed <- function(texts) type.convert(texts, na.strings = "", as.is = TRUE)

  ask <- function(call, sent = NULL, ...) {
    if (!is.null(sent)) {
      sent[] <- lapply(sent, exact)
      write.csv(sent, given$table, row.names = FALSE, fileEncoding = "UTF-8")
    }
    cat(given$marker, call, "\n")
    flush(stdout())
    reply <- readLines(replies, n = 1)
    if (length(reply) == 0) quit(status = 1)
    if (nzchar(reply)) stop(reply, call. = FALSE)
    read.csv(given$table, check.names = FALSE, na.strings = "", encoding = "UTF-8", ...)
  }

  by_name <- function(call) {
    rows <- ask(call, colClasses = "character")
    lapply(split(rows$value, factor(rows$name, unique(rows$name))), typed)
  }

  vocabulary <- list(
    study = list(
      parameters = ask("parameters"),
      values = by_name("values"),
      objectives = ask("objectives"),
      options = by_name("options"),
      seed = ask("state")$seed
    ),
    put_points = function(points) invisible(ask("put", as.data.frame(points, check.names = FALSE))$point),
    get_results = function(count = NULL) ask(paste("get", sprintf("%d", as.integer(count)))),
    points_left = function() ask("state")$left,
    points_pending = function() ask("state")$pending,
    report = function(...) {
      values <- unlist(lapply(list(...), function(value) setNames(exact(value), names(value))))
      invisible(ask("report", data.frame(name = names(values), value = values)))
    }
  )
  list2env(vocabulary, globalenv())
  set.seed(vocabulary$study$seed)

  fail <- function(error) {
    calls <- Filter(function(call) !is.null(attr(call, "srcref")), sys.calls())
    lines <- vapply(calls, function(call) {
      place <- attr(call, "srcref")
      sprintf("  %s, line %d: %s", basename(attr(place, "srcfile")$filename), place[1], as.character(place)[1])
    }, "")
    message <- gsub("\\s+", " ", conditionMessage(error))
    writeLines(c(message, "Traceback (most recent call last):", lines, paste("Error:", message)), given$failure)
    quit(status = 1)
  }
  invisible(withCallingHandlers(source(given$script, keep.source = TRUE, encoding = "UTF-8"), error = fail))
})
