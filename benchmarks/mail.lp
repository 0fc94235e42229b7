% The mail robot in action language BC, translated to answer set programming as Khandelwal et al.
% (2014) describe: a copy of each law for each time, "not not" for a consistency proviso, one value
% for each fluent, summed costs within a fixed horizon, and their two pruning rules.
time(0..n). step(0..n-1).
acc(A,D,B) :- hasdoor(A,D), hasdoor(B,D), A != B.
passed(P) :- handed(P,_).

% Static laws.
-loc(B,T) :- loc(A,T), room(B), A != B.
beside(D,T) :- facing(D,T).
-facing(E,T) :- facing(D,T), door(E), D != E.
-beside(E,T) :- beside(D,T), door(E), D != E.
collected(P,T) :- collected(Q,T), handed(P,Q).

% Inertia and defaults.
loc(R,T+1) :- loc(R,T), not not loc(R,T+1), step(T).
facing(D,T+1) :- facing(D,T), not not facing(D,T+1), step(T).
-facing(D,T+1) :- -facing(D,T), not not -facing(D,T+1), step(T).
beside(D,T+1) :- beside(D,T), not not beside(D,T+1), step(T).
-beside(D,T+1) :- -beside(D,T), not not -beside(D,T+1), step(T).
collected(P,T+1) :- collected(P,T), not not collected(P,T+1), step(T).
-collected(P,T+1) :- -collected(P,T), not not -collected(P,T+1), step(T).
-open(D,T) :- not not -open(D,T), door(D), time(T).
-visiting(P,T) :- not not -visiting(P,T), person(P), time(T).

:- time(T), not 1 { loc(R,T) } 1.
:- door(D), time(T), not facing(D,T), not -facing(D,T).
:- door(D), time(T), not beside(D,T), not -beside(D,T).
:- door(D), time(T), not open(D,T), not -open(D,T).
:- person(P), time(T), not collected(P,T), not -collected(P,T).
:- person(P), time(T), not visiting(P,T), not -visiting(P,T).

% Actions. Idle steps come last.
{ approach(D,T) : door(D); opendoor(D,T) : door(D); gothrough(D,T) : door(D);
  greet(P,T) : person(P); collect(P,T) : person(P) } 1 :- step(T).
acts(T) :- approach(_,T). acts(T) :- opendoor(_,T). acts(T) :- gothrough(_,T).
acts(T) :- greet(_,T). acts(T) :- collect(_,T).
:- acts(T+1), not acts(T), step(T).

facing(D,T+1) :- approach(D,T).
:- approach(D,T), loc(R,T), not hasdoor(R,D).
:- approach(D,T), facing(D,T).
open(D,T+1) :- opendoor(D,T).
:- opendoor(D,T), -facing(D,T).
:- opendoor(D,T), open(D,T).
loc(B,T+1) :- gothrough(D,T), loc(A,T), acc(A,D,B).
-facing(D,T+1) :- gothrough(D,T).
:- gothrough(D,T), -facing(D,T).
:- gothrough(D,T), -open(D,T).
visiting(P,T+1) :- greet(P,T).
:- greet(P,T), loc(R,T), not inside(P,R).
collected(P,T+1) :- collect(P,T).
:- collect(P,T), loc(R,T), not inside(P,R).
:- collect(P,T), collected(P,T).
:- collect(P,T), passed(P).

% Pruning: an approach leads through its door, and the robot does not turn straight back.
:- approach(D,T), not gothrough(D,T+2).
:- gothrough(D,T), approach(D,T+1).

loc(R,0) :- start(R).
-facing(D,0) :- door(D). -beside(D,0) :- door(D). -collected(P,0) :- person(P).
:- finish(R), not loc(R,n).
:- person(P), not collected(P,n).

near(T) :- beside(_,T).
cost(C,T) :- approach(E,T), beside(D,T), loc(R,T), travel(D,E,R,C).
cost(10,T) :- approach(_,T), not near(T).
cost(1,T) :- opendoor(_,T). cost(5,T) :- gothrough(_,T).
cost(1,T) :- greet(_,T). cost(1,T) :- collect(_,T).
#minimize { C,T : cost(C,T) }.
#show.
