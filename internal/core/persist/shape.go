package persist

import (
	"encoding"
	"encoding/gob"
	"fmt"
	"reflect"
	"slices"
)

// Gob loads a field that was renamed as zero, and a number into any wider type, without a word. So the first
// value of each type comes after its shape: a line for each field that is stored, with its path and its kind.

// shapeHeader precedes every value. Lines is empty if an earlier value had the shape of this Number.
type shapeHeader struct {
	Number int
	Lines  []string
}

// shapes are those of one stream.
type shapes struct {
	numbers map[reflect.Type]int
	saved   [][]string
}

func (s *shapes) header(of reflect.Type) shapeHeader {
	if number, known := s.numbers[of]; known {
		return shapeHeader{Number: number}
	}
	s.numbers[of] = len(s.numbers)
	return shapeHeader{s.numbers[of], shapeOf(of)}
}

// check allows a type to have gained fields, which load as zero. It must have every one that was saved.
func (s *shapes) check(header shapeHeader, of reflect.Type) error {
	if header.Number == len(s.saved) {
		s.saved = append(s.saved, header.Lines)
	}
	if header.Number < 0 || header.Number >= len(s.saved) {
		return fmt.Errorf("it refers to shape %d of %d", header.Number, len(s.saved))
	}
	if number, checked := s.numbers[of]; checked && number == header.Number {
		return nil
	}
	own := shapeOf(of)
	for _, line := range s.saved[header.Number] {
		if !slices.Contains(own, line) {
			return fmt.Errorf("it has %.200q, which this build lacks", line)
		}
	}
	s.numbers[of] = header.Number
	return nil
}

func shapeOf(of reflect.Type) []string { return appendShape(nil, "value", of, nil) }

func appendShape(lines []string, path string, of reflect.Type, within []reflect.Type) []string {
	pointer := reflect.PointerTo(of)
	if slices.Contains(within, of) || pointer.Implements(reflect.TypeFor[gob.GobEncoder]()) || pointer.Implements(reflect.TypeFor[encoding.BinaryMarshaler]()) {
		return append(lines, path+" opaque")
	}
	within = append(within, of)
	switch of.Kind() {
	case reflect.Pointer:
		return appendShape(lines, path, of.Elem(), within)
	case reflect.Slice:
		return appendShape(lines, path+"[]", of.Elem(), within)
	case reflect.Array:
		return appendShape(lines, fmt.Sprintf("%s[%d]", path, of.Len()), of.Elem(), within)
	case reflect.Map:
		return appendShape(appendShape(lines, path+"{key}", of.Key(), within), path+"{}", of.Elem(), within)
	case reflect.Struct:
		for i := range of.NumField() {
			if field := of.Field(i); field.IsExported() {
				lines = appendShape(lines, path+"."+field.Name, field.Type, within)
			}
		}
		return lines
	default:
		return append(lines, path+" "+of.Kind().String())
	}
}
