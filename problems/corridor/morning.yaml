time: morning
