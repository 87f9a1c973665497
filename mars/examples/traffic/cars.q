; What drivers do. The first clause of a state whose guard holds is the one that runs in a tick.

; Section 2.1 of Yamane and Ishida, with the states that the paper leaves open.
(defscenario overtake (&pattern ($x #f))
  (left-lane-normal
    ((and (?carExists :position "ahead" :speed "slow" :car $x)
          (?laneFree :lane "right"))
     (!changeLane :lane "right")
     (!overtake :car $x)
     (go right-lane-normal))
    ((?carExists :position "ahead" :speed "fast")
     (!changeSpeed :speed "fast")
     (go left-lane-fast)))
  (right-lane-normal
    ((?laneFree :lane "left")
     (!changeLane :lane "left")
     (!changeSpeed :speed "normal")
     (go left-lane-normal)))
  (left-lane-fast
    ((not (?carExists :position "ahead" :speed "fast"))
     (!changeSpeed :speed "normal")
     (go left-lane-normal))))

; Their Figure 6: a participant chooses the turns, and the script does the rest.
(defscenario car-avatar ()
  (moving
    ((?wants :turn "left") (!turn :to "left") (go turn-left))
    ((?wants :turn "right") (!turn :to "right") (go turn-right))
    ((?carExists :position "close") (!stop) (go stopped)))
  (stopped
    ((?wants :turn "left") (!turn :to "left") (go turn-left))
    ((?wants :turn "right") (!turn :to "right") (go turn-right))
    ((not (?carExists :position "close")) (!changeSpeed :speed "normal") (go moving)))
  (turn-left
    ((?wants :turn "right") (!turn :to "right") (go turn-right))
    ((?turned) (go moving)))
  (turn-right
    ((?wants :turn "left") (!turn :to "left") (go turn-left))
    ((?turned) (go moving))))
