package httpcache

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// askedMark begins a field of the request. No field's own name has it.
const askedMark = "?"

// AppendText spells a head as one line of columns: the size, the Unix millisecond of its birth, its
// transfer, and NAME:VALUE for each field. Unlike JSON it keeps bytes that are not UTF-8, and is quick to read.
func (h *Head) AppendText(text []byte) []byte {
	text = strconv.AppendInt(text, h.Size, 10)
	text = strconv.AppendInt(append(text, '\t'), h.Born.UnixMilli(), 10)
	text = strconv.AppendUint(append(text, '\t'), h.transfer, 16)
	return appendFields(appendFields(text, "", h.Header), askedMark, h.Asked)
}

var columnBreaks = strings.NewReplacer("\t", " ", "\n", " ")

func appendFields(text []byte, mark string, header http.Header) []byte {
	for _, name := range slices.Sorted(maps.Keys(header)) {
		for _, value := range header[name] {
			text = append(append(append(append(text, '\t'), mark...), name...), ':')
			text = append(text, columnBreaks.Replace(value)...)
		}
	}
	return text
}

// ParseHead is the inverse of AppendText.
func ParseHead(text string) (*Head, error) {
	columns := strings.Split(text, "\t")
	if len(columns) < 3 {
		return nil, errors.New("a head has too few columns")
	}
	size, sizeErr := strconv.ParseInt(columns[0], 10, 64)
	born, bornErr := strconv.ParseInt(columns[1], 10, 64)
	transfer, transferErr := strconv.ParseUint(columns[2], 16, 64)
	if err := errors.Join(sizeErr, bornErr, transferErr); err != nil {
		return nil, err
	}
	header, asked := make(http.Header, len(columns)), http.Header{}
	for _, column := range columns[3:] {
		name, value, _ := strings.Cut(column, ":")
		if name, isAsked := strings.CutPrefix(name, askedMark); isAsked {
			asked[name] = append(asked[name], value)
		} else {
			header[name] = append(header[name], value)
		}
	}
	head := NewHead(size, header, asked, time.UnixMilli(born))
	head.transfer = transfer
	return head, nil
}
