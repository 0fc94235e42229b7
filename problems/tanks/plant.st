(* The bench, without noise. Its stations are 1 m apart, and each pump moves 0.5 units a second. *)
PROGRAM plant
VAR_INPUT
  scan_seconds : REAL;
  q_load, q_unload, q_left, q_right, q_pump_a1, q_pump_a2 : BOOL;
END_VAR
VAR_OUTPUT
  i_at_f1, i_at_a1, i_at_a2 : BOOL;
  i_level_v1, i_level_a1, i_level_a2 : INT;
END_VAR
VAR
  v1, a1, a2 : REAL := 2.0;
  place, c1, c2, spilled, flow : REAL;
END_VAR

IF q_right THEN place := place + 0.4 * scan_seconds; END_IF;
IF q_left THEN place := place - 0.4 * scan_seconds; END_IF;
i_at_f1 := ABS(place) < 0.02;
i_at_a1 := ABS(place - 1.0) < 0.02;
i_at_a2 := ABS(place - 2.0) < 0.02;

flow := 0.5 * scan_seconds;
IF q_load THEN
  IF i_at_f1 THEN v1 := v1 + flow; ELSE spilled := spilled + flow; END_IF;
END_IF;
IF q_unload THEN
  v1 := v1 - flow;
  IF i_at_a1 THEN a1 := a1 + flow;
  ELSIF i_at_a2 THEN a2 := a2 + flow;
  ELSE spilled := spilled + flow;
  END_IF;
END_IF;
IF q_pump_a1 THEN a1 := a1 - flow; c1 := c1 + flow; END_IF;
IF q_pump_a2 THEN a2 := a2 - flow; c2 := c2 + flow; END_IF;

i_level_v1 := REAL_TO_INT(1322.0 + (v1 - 2.0) * (3784.0 - 1322.0) / 8.0);
i_level_a1 := REAL_TO_INT(736.0 + (a1 - 2.0) * (1854.0 - 736.0) / 3.0);
i_level_a2 := REAL_TO_INT(1061.0 + (a2 - 2.0) * (1773.0 - 1061.0) / 3.0);
END_PROGRAM
