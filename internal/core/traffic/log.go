package traffic

import (
	"bufio"
	"io"
	"strconv"
	"strings"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Log writes a decision log. Names go in unchanged, since a checker must match them with the trace.
type Log struct {
	out  *bufio.Writer
	topo *topology.Topology
}

// NewLog starts a log with its header.
func NewLog(out io.Writer, topo *topology.Topology) *Log {
	log := &Log{out: bufio.NewWriterSize(out, 1<<18), topo: topo}
	_, _ = log.out.WriteString("time,op,site,item,path,group\n") // Flush reports the error
	return log
}

// Write adds the decisions that belong in a log. Names is by item.
func (l *Log) Write(decisions []model.Decision, names []string) error {
	for i := range decisions {
		d := &decisions[i]
		if !d.Op.Logged() {
			continue
		}
		row := strconv.AppendInt(l.out.AvailableBuffer(), d.Time, 10)
		row = append(append(row, ','), d.Op.String()...)
		row = appendCell(row, l.topo.Sites[d.Site].Name)
		row = appendCell(row, names[d.Item])
		path := ""
		if d.Path != nil {
			path = d.Path.Text
		}
		row = append(appendCell(row, path), ',')
		if d.Group != 0 {
			row = strconv.AppendUint(row, uint64(d.Group), 10)
		}
		if _, err := l.out.Write(append(row, '\n')); err != nil {
			return err
		}
	}
	return nil
}

// Flush writes out what is buffered.
func (l *Log) Flush() error { return l.out.Flush() }

func appendCell(row []byte, text string) []byte {
	row = append(row, ',')
	if !strings.ContainsAny(text, ",\"\r\n") {
		return append(row, text...)
	}
	return append(append(append(row, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}
