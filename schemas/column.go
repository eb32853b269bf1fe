package schemas

import (
	"errors"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// column moves one field between rows of type R and an Arrow array. No column has nulls.
type column[R any] struct {
	field arrow.Field
	// width is the bytes that a row takes beside its four or eight. It is nil when there are none.
	width func(*R) int
	write func(rows []R) arrow.ArrayData
	// read copies, so that rows outlive the record.
	read func(from arrow.Array, rows []R) error
}

var errOffsets = errors.New("its offsets are out of order or out of range")

func arrayData(kind arrow.DataType, length int, children []arrow.ArrayData, contents ...[]byte) arrow.ArrayData {
	buffers := []*memory.Buffer{nil}
	for _, content := range contents {
		buffers = append(buffers, memory.NewBufferBytes(content))
	}
	return array.NewData(kind, length, buffers, children, 0, 0)
}

func int64Column[R any](name string, at func(*R) *int64) column[R] {
	return numberColumn(name, arrow.PrimitiveTypes.Int64, at, arrow.Int64Traits.CastToBytes,
		func(from arrow.Array) []int64 { return from.(*array.Int64).Int64Values() })
}

func float32Column[R any](name string, at func(*R) *float32) column[R] {
	return numberColumn(name, arrow.PrimitiveTypes.Float32, at, arrow.Float32Traits.CastToBytes,
		func(from arrow.Array) []float32 { return from.(*array.Float32).Float32Values() })
}

func numberColumn[R any, N int64 | float32](
	name string, kind arrow.DataType, at func(*R) *N, toBytes func([]N) []byte, valuesOf func(arrow.Array) []N,
) column[R] {
	return column[R]{
		field: arrow.Field{Name: name, Type: kind},
		write: func(rows []R) arrow.ArrayData {
			values := make([]N, len(rows))
			for i := range rows {
				values[i] = *at(&rows[i])
			}
			return arrayData(kind, len(rows), nil, toBytes(values))
		},
		read: func(from arrow.Array, rows []R) error {
			values := valuesOf(from)
			if len(values) != len(rows) {
				return errors.New("it is too short")
			}
			for i, value := range values {
				*at(&rows[i]) = value
			}
			return nil
		},
	}
}

func textColumn[R any](name string, at func(*R) *string) column[R] {
	width := func(row *R) int { return len(*at(row)) }
	return column[R]{
		field: arrow.Field{Name: name, Type: arrow.BinaryTypes.String},
		width: width,
		write: func(rows []R) arrow.ArrayData {
			offsets := offsetsOf(rows, width)
			text := make([]byte, 0, offsets[len(rows)])
			for i := range rows {
				text = append(text, *at(&rows[i])...)
			}
			return arrayData(arrow.BinaryTypes.String, len(rows), nil, arrow.Int32Traits.CastToBytes(offsets), text)
		},
		read: func(from arrow.Array, rows []R) error {
			var text string
			if buffer := from.Data().Buffers()[2]; buffer != nil {
				text = string(buffer.Bytes())
			}
			offsets, err := checkedOffsets(from, len(text))
			if err != nil {
				return err
			}
			for i := range rows {
				*at(&rows[i]) = text[offsets[i]:offsets[i+1]]
			}
			return nil
		},
	}
}

func listColumn[R any](name string, at func(*R) *[]float32) column[R] {
	kind := arrow.ListOfNonNullable(arrow.PrimitiveTypes.Float32)
	return column[R]{
		field: arrow.Field{Name: name, Type: kind},
		width: func(row *R) int { return arrow.Float32SizeBytes * len(*at(row)) },
		write: func(rows []R) arrow.ArrayData {
			offsets := offsetsOf(rows, func(row *R) int { return len(*at(row)) })
			values := make([]float32, 0, offsets[len(rows)])
			for i := range rows {
				values = append(values, *at(&rows[i])...)
			}
			child := arrayData(kind.Elem(), len(values), nil, arrow.Float32Traits.CastToBytes(values))
			defer child.Release()
			return arrayData(kind, len(rows), []arrow.ArrayData{child}, arrow.Int32Traits.CastToBytes(offsets))
		},
		read: func(from arrow.Array, rows []R) error {
			values := slices.Clone(from.(*array.List).ListValues().(*array.Float32).Float32Values())
			offsets, err := checkedOffsets(from, len(values))
			if err != nil {
				return err
			}
			for i := range rows {
				*at(&rows[i]) = nil
				if offsets[i] < offsets[i+1] {
					*at(&rows[i]) = values[offsets[i]:offsets[i+1]:offsets[i+1]]
				}
			}
			return nil
		},
	}
}

func offsetsOf[R any](rows []R, length func(*R) int) []int32 {
	offsets := make([]int32, len(rows)+1)
	for i := range rows {
		offsets[i+1] = offsets[i] + int32(length(&rows[i]))
	}
	return offsets
}

func checkedOffsets(from arrow.Array, limit int) ([]int32, error) {
	buffer, n := from.Data().Buffers()[1], from.Len()
	if buffer == nil || buffer.Len() < (n+1)*arrow.Int32SizeBytes {
		return nil, errOffsets
	}
	offsets := arrow.Int32Traits.CastFromBytes(buffer.Bytes())[:n+1]
	if offsets[0] < 0 || int(offsets[n]) > limit || !slices.IsSorted(offsets) {
		return nil, errOffsets
	}
	return offsets, nil
}
