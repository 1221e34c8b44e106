from planners.station_mip.ladders import best_of


def test_the_top_is_found_from_any_start_with_few_trials():
    for top in range(40):
        for start in range(0, 40, 3):
            tried = []

            def rank(value, top=top, tried=tried):
                tried.append(value)
                return (-abs(value - top),)

            assert best_of(range(40), start, rank) == top
            assert len(tried) <= (3 if start == top else 16)
