; The park closes its waterpoints in a drought, so that herds keep to the rivers and the land between recovers.
; The savanna's agents have no scripts: a meta-scenario needs only the model's numbers.

(defmetascenario drought (&pattern ($dry-days 0))
  (open
    ((>= $dry-days 30)
     (!setEnvironment :name 'waterpoints-open :value #f)
     (go closed))
    ((?observeEnvironment :name 'climate.grass :below 0.3)
     (set! $dry-days (+ $dry-days 1)))
    ((> $dry-days 0)
     (set! $dry-days 0)))
  (closed
    ((?observeEnvironment :name 'climate.grass :above 0.5)
     (!setEnvironment :name 'waterpoints-open :value #t)
     (set! $dry-days 0)
     (go open))))
