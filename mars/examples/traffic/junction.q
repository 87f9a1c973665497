; Figures 7 and 8 of Yamane and Ishida: time runs slowly only while the one participant decides at junction (2, 1).

(defmetascenario meta-traffic ()
  (initial
    (#t
     (!createCrowd :name 'Cars :population 20)
     (!createAvatar :name 'myCar :x 20 :y 225 :east 1)
     (!assignScenario :name 'overtake :agent Cars)
     (!assignScenario :name 'car-avatar :agent myCar)
     (!startSimulation)
     (go on-road)))
  (on-road
    ((?observeEnvironment :name 'onIntersection :args (list myCar 2 1))
     (!setEnvironment :name 'sim-speed :args "slow")
     (go near-junction)))
  (near-junction
    ((?observeEnvironment :name 'outOfIntersection :args (list myCar 2 1))
     (!setEnvironment :name 'sim-speed :args "fast")
     (go on-road))
    ((?observeTransition :scenario 'car-avatar :scene 'turn-right :agent myCar)
     (!setEnvironment :name 'sim-speed :args "fast")
     (go within-junction))
    ((?observeTransition :scenario 'car-avatar :scene 'turn-left :agent myCar)
     (!setEnvironment :name 'sim-speed :args "fast")
     (go within-junction)))
  (within-junction
    ((?observeEnvironment :name 'outOfIntersection :args (list myCar 2 1))
     (go on-road))))
