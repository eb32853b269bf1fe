package forecaster

import "testing"

func TestALargeLiveLogIsNotReadAgainUnasked(t *testing.T) {
	for _, c := range []struct {
		retained, history int64
		tooLong           bool
	}{
		{5_000_001, 1, false},
		{5_000_002, 1, true},
		{60_000_000, 33_000_000, false},
		{300_000_000, 33_000_000, true},
	} {
		if takesTooLong(c.retained, c.history) != c.tooLong {
			t.Errorf("%+v is judged otherwise", c)
		}
	}
}
