; For any number of participants. Two meta-scenarios run together, in this order.

; The clock starts when the first one joins, and each gets a car.
(defmetascenario welcome (&pattern ($people 0) ($cars 0))
  (open
    ((and (?observeMetaEnvironment :name 'participants :value $people)
          (> $people $cars))
     (!createAvatar :scenario 'car-avatar :played #t)
     (set! $cars (+ $cars 1))
     (!startSimulation)
     (go open))))

; Time runs slowly while anyone nears a junction and has not decided.
(defmetascenario pace ()
  (on-road
    ((?observeEnvironment :name 'someoneMustDecide)
     (!setEnvironment :name 'sim-speed :value "slow")
     (go near-junction)))
  (near-junction
    ((?observeEnvironment :name 'someoneMustDecide :value #f)
     (!setEnvironment :name 'sim-speed :value "fast")
     (go on-road))))
