; Figure 2 of Yamane and Ishida: each route is a scenario, and a meta-scenario switches between them.

(defscenario route-A ()
  (main-street
    (#t (!takeRoute :route route-A))))

(defscenario route-B ()
  (detour
    (#t (!takeRoute :route route-B))))

(defmetascenario avoid-jam (&pattern (agent #f))
  (moving
    ((?observeEnvironment :name "traffic jam" :value #t)
     (go jammed))
    ((?observeScenario :name 'route-B :agent agent)
     (!releaseScenario :name 'route-B :agent agent)
     (!assignScenario :name 'route-A :agent agent)
     (go moving)))
  (jammed
    ((?observeEnvironment :name "traffic jam" :value #f)
     (go moving))
    ((?observeScenario :name 'route-A :agent agent)
     (!releaseScenario :name 'route-A :agent agent)
     (!assignScenario :name 'route-B :agent agent)
     (go jammed))))
