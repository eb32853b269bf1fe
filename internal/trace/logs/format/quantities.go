package format

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/trace/logs/cell"
)

// delivered reads the bytes that were sent, of which 0 is not the same as none being logged.
func (in *interpreter) delivered(f field, text string, row *Row) {
	row.Bytes = in.whole(f, text, MaxSize)
	row.Empty = row.Bytes == 0 && (!cell.Missing(text) || (in.dashIsZero && text == "-"))
}

// whole reads a count of bytes or bits. Zero is absent.
func (in *interpreter) whole(f field, text string, limit int64) int64 {
	scale := in.columns[f].scale
	if n, ok := cell.Digits(text); (ok && scale <= 1 && n <= limit) || cell.Missing(text) {
		return n
	}
	value := in.quantity(f, text, scale <= 1, limit)
	if value < 1000 && value != math.Floor(value) && scale == 0 {
		in.fail(f, text, errors.New("has a fraction: if it is in a larger unit, write that after it or in the column's name"))
	}
	return int64(math.Round(value))
}

func (in *interpreter) duration(text string, row *Row) {
	if cell.Missing(text) {
		return
	}
	if n, ok := cell.Digits(text); ok && n <= maxDuration && in.columns[fieldDuration].scale == 0 {
		row.Duration = n
		return
	}
	// A copy is busy through the last second that was begun, but only the part watched was delivered.
	millis := int64(math.Round(1000 * in.quantity(fieldDuration, text, false, maxDuration)))
	row.Duration = (millis + 999) / 1000
	if millis%1000 != 0 && row.Bytes == 0 && !row.Empty {
		row.Bytes = min(MaxSize, (row.Bitrate*(millis/1000)+row.Bitrate*(millis%1000)/1000)/8)
	}
}

// quantity reads any spelling of a number, in the field's own unit.
func (in *interpreter) quantity(f field, text string, whole bool, limit int64) float64 {
	value, err := in.numbers.Parse(text, whole)
	value *= cmp.Or(in.columns[f].scale, 1)
	if err != nil {
		if stated, ok := withUnit(f, text); ok {
			value, err = stated, nil
		}
	}
	if err == nil && value > float64(limit) {
		err = fmt.Errorf("is over the limit of %d", limit)
	}
	if err != nil {
		in.fail(f, text, err)
		return 0
	}
	return value
}

// withUnit reads a value that carries its unit, such as 1.5GB, 4Mbps, 90m or 1:30:00.
func withUnit(f field, text string) (float64, bool) {
	if clock := strings.Split(text, ":"); f == fieldDuration && len(clock) == 3 {
		text = clock[0] + "h" + clock[1] + "m" + clock[2] + "s"
	}
	if last := text[len(text)-1]; last < 'A' {
		return 0, false
	}
	parse := units.ParseSize
	switch f {
	case fieldDuration:
		span, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		return span.Seconds(), err == nil && span >= 0
	case fieldBitrate:
		parse = units.ParseRate
	}
	n, err := parse(text)
	return float64(n), err == nil
}
