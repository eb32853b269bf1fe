package textfile

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// BOM is the byte-order mark, as UTF-8 spells it.
const BOM = "\ufeff"

// windowsNames are the code pages whose Windows names the web's index lacks.
var windowsNames = map[string]string{
	"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1",
}

// Encoding looks up a name such as "windows-1251", "cp932" or "gbk".
func Encoding(name string) (encoding.Encoding, error) {
	found, err := htmlindex.Get(cmp.Or(windowsNames[strings.ToLower(name)], name))
	if err != nil {
		return nil, fmt.Errorf("unknown encoding %q: use a name such as windows-1251, gbk or shift_jis", name)
	}
	return found, nil
}

// Decode turns the stream into UTF-8 whose lines end in LF or CRLF. What the text itself shows of
// its encoding counts before the stated one, which may be nil.
func (s *Stream) Decode(stated encoding.Encoding) error {
	head, err := s.Peek()
	if err != nil {
		return err
	}
	if name, wide := wideEncoding(head); wide != nil {
		s.push(name, wide.NewDecoder().Reader(s.reader))
	} else if bytes.HasPrefix(head, []byte(BOM)) {
		_, _ = s.reader.Discard(len(BOM)) // Peek has buffered it
	} else if stated != nil && stated != unicode.UTF8 {
		name, _ := htmlindex.Name(stated)
		s.push(name, stated.NewDecoder().Reader(s.reader))
	}
	if head, err = s.Peek(); err != nil {
		return err
	}
	if end := bytes.IndexAny(head, "\r\n"); end >= 0 {
		if after := bytes.TrimLeft(head[end:], "\r"); len(after) > 0 && after[0] != '\n' {
			s.push("CR line ends", returnsAsNewlines{s.reader})
		}
	}
	return nil
}

func wideEncoding(head []byte) (string, encoding.Encoding) {
	zero := func(i int) bool { return head[i] == 0 }
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")),
		len(head) >= 4 && !zero(0) && zero(1) && !zero(2) && zero(3):
		return "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(head) >= 4 && zero(0) && !zero(1) && zero(2) && !zero(3):
		return "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return "", nil
}

type returnsAsNewlines struct{ text io.Reader }

func (r returnsAsNewlines) Read(p []byte) (int, error) {
	n, err := r.text.Read(p)
	for i, c := range p[:n] {
		if c == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

// RepairWestern reads the bytes of a text that are not UTF-8 as Windows-1252. It fails where they
// look like another code page: Western text has its accents scattered among ASCII letters, while
// other scripts are nothing but such bytes.
func RepairWestern(text string) (string, bool) {
	const rareOrUnassigned = "\x81\x82\x83\x88\x89\x8d\x8f\x90\x98\x9d"
	var repaired strings.Builder
	run, paired, letters := 0, false, false
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r < utf8.RuneSelf:
			run, letters = 0, letters || r >= 'A'
		case size > 1:
			run++
		default:
			run++
			if run > 2 || strings.IndexByte(rareOrUnassigned, text[0]) >= 0 {
				return "", false
			}
			r, paired = charmap.Windows1252.DecodeByte(text[0]), paired || run > 1
		}
		repaired.WriteRune(r)
		text = text[size:]
	}
	return repaired.String(), letters || !paired
}
