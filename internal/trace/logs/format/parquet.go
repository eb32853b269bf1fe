package format

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	metadata "github.com/parquet-go/parquet-go/format"

	"example.com/foresite/internal/base/textfile"
)

const (
	parquetMagic = "PAR1"
	parquetBatch = 1024
)

// parquetFile reads the chosen columns of a Parquet file, a batch of rows at a time.
type parquetFile struct {
	*interpreter
	groups  []parquet.RowGroup
	chosen  []parquetColumn
	left    int64 // rows of the current group that are not in batch
	batch   []cells
	storage [parquetBatch]cells
	values  [parquetBatch]parquet.Value
	count   int64
}

type parquetColumn struct {
	field  field
	index  int
	spell  func(parquet.Value) string
	values parquet.ColumnChunkValueReader
}

// damaged turns the library's panics on a malformed file into an error.
func damaged(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the Parquet file is damaged: %v", cause)
	}
}

func openParquet(whole *io.SectionReader, in *interpreter) (_ *parquetFile, err error) {
	defer damaged(&err)
	if err := checkParquetFooter(whole); err != nil {
		return nil, err
	}
	file, err := parquet.OpenFile(whole, whole.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, fmt.Errorf("the Parquet file is damaged: %w", err)
	}
	var names []string
	var leaves []parquet.LeafColumn
	for _, path := range file.Schema().Columns() {
		if leaf, ok := file.Schema().Lookup(path...); ok && leaf.MaxRepetitionLevel == 0 {
			names, leaves = append(names, strings.Join(path, ".")), append(leaves, leaf)
		}
	}
	p := &parquetFile{interpreter: in, groups: file.RowGroups()}
	for f, at := range p.bind(names, nil) {
		if at >= 0 {
			p.chosen = append(p.chosen, parquetColumn{field: field(f), index: leaves[at].ColumnIndex, spell: speller(leaves[at].Node.Type())})
		}
	}
	return p, p.complete(names, in.options)
}

// checkParquetFooter keeps the library from allocating whatever length a broken file claims.
func checkParquetFooter(whole *io.SectionReader) error {
	var end [8]byte
	if _, err := whole.ReadAt(end[:], max(0, whole.Size()-int64(len(end)))); err != nil || string(end[4:]) != parquetMagic {
		return fmt.Errorf("%w: the Parquet footer is missing", textfile.ErrTruncated)
	}
	if int64(binary.LittleEndian.Uint32(end[:])) > whole.Size() {
		return errors.New("the Parquet file is damaged: its footer is longer than the file")
	}
	return nil
}

func (p *parquetFile) next(row *Row) error {
	for len(p.batch) == 0 {
		if err := p.readBatch(); err != nil {
			return err
		}
	}
	p.count++
	row.Line, row.Text = p.count, ""
	err := p.interpret(&p.batch[0], row)
	p.batch = p.batch[1:]
	return classify(err)
}

func (p *parquetFile) readBatch() (err error) {
	defer damaged(&err)
	if p.left <= 0 {
		return p.nextGroup()
	}
	rows := int(min(p.left, parquetBatch))
	clear(p.storage[:rows])
	for _, column := range p.chosen {
		for done := 0; done < rows; {
			n, err := column.values.ReadValues(p.values[:rows-done])
			for i, value := range p.values[:n] {
				if !value.IsNull() {
					p.storage[done+i][column.field] = column.spell(value)
				}
			}
			done += n
			if done < rows && (err != nil || n == 0) {
				return fmt.Errorf("the Parquet file is damaged: column %s ends early (%v)", Quote(p.columns[column.field].name), err) //nolint:errorlint // io.EOF must not pass for the end
			}
		}
	}
	p.batch, p.left = p.storage[:rows], p.left-int64(rows)
	return nil
}

func (p *parquetFile) nextGroup() error {
	if len(p.groups) == 0 {
		return io.EOF
	}
	chunks := p.groups[0].ColumnChunks()
	for i := range p.chosen {
		column := &p.chosen[i]
		if column.values != nil {
			_ = column.values.Close() // it only returns buffers to a pool
		}
		column.values = parquet.NewColumnChunkValueReader(chunks[column.index])
	}
	p.left, p.groups = p.groups[0].NumRows(), p.groups[1:]
	return nil
}

// speller returns the function that writes a column's values as a CSV file would.
func speller(kind parquet.Type) func(parquet.Value) string {
	var logical metadata.LogicalTypeValue
	if kind.LogicalType() != nil {
		logical = kind.LogicalType().Value
	}
	switch logical := logical.(type) {
	case *metadata.TimestampType:
		return timestampSpeller(logical)
	case *metadata.DateType:
		return func(v parquet.Value) string { return time.Unix(int64(v.Int32())*86400, 0).UTC().Format(time.DateOnly) }
	case *metadata.TimeType:
		return func(v parquet.Value) string {
			return time.Unix(v.Int64()/perSecond(logical.Unit), 0).UTC().Format(time.TimeOnly)
		}
	case *metadata.DecimalType:
		return func(v parquet.Value) string { return spellDecimal(v, int(logical.Scale)) }
	case *metadata.IntType:
		if !logical.IsSigned && kind.Kind() == parquet.Int32 {
			return func(v parquet.Value) string { return strconv.FormatUint(uint64(v.Uint32()), 10) }
		} else if !logical.IsSigned {
			return func(v parquet.Value) string { return strconv.FormatUint(v.Uint64(), 10) }
		}
	case *metadata.UUIDType:
		return func(v parquet.Value) string {
			b := v.ByteArray()
			return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	}
	return spellPhysical
}

func spellPhysical(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Double:
		return strconv.FormatFloat(v.Double(), 'f', -1, 64)
	case parquet.Float:
		return strconv.FormatFloat(float64(v.Float()), 'f', -1, 32)
	case parquet.Int96: // Spark's and Hive's timestamp: nanoseconds of the day, then the Julian day
		const unixEpochDay = 2_440_588
		words := v.Int96()
		return strconv.FormatInt((int64(words[2])-unixEpochDay)*86400+(int64(words[1])<<32|int64(words[0]))/1e9, 10)
	}
	return v.String()
}

func timestampSpeller(stamp *metadata.TimestampType) func(parquet.Value) string {
	layout, unit := time.DateTime, perSecond(stamp.Unit)
	if stamp.IsAdjustedToUTC {
		layout = time.RFC3339
	}
	return func(v parquet.Value) string { return time.Unix(v.Int64()/unit, 0).UTC().Format(layout) }
}

func perSecond(unit metadata.TimeUnit) int64 {
	switch unit.Value.(type) {
	case *metadata.MilliSeconds:
		return 1e3
	case *metadata.MicroSeconds:
		return 1e6
	}
	return 1e9
}

func spellDecimal(v parquet.Value, scale int) string {
	digits := big.NewInt(v.Int64())
	if v.Kind() == parquet.ByteArray || v.Kind() == parquet.FixedLenByteArray {
		digits.SetBytes(v.ByteArray())
		if digits.BitLen() == 8*len(v.ByteArray()) && digits.Sign() != 0 {
			digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(digits.BitLen())))
		}
	}
	if scale == 0 {
		return digits.String()
	}
	return digits.String() + "e" + strconv.Itoa(-scale)
}
