package traffic

import (
	"bufio"
	"io"
	"strconv"

	"example.com/foresite/internal/base/csvcell"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Log writes a decision log.
type Log struct {
	out   *bufio.Writer
	topo  *topology.Topology
	cells *csvcell.Writer
}

// NewLog starts a log with its header. With nil for cells, names are written as they are.
func NewLog(out io.Writer, topo *topology.Topology, cells *csvcell.Writer) *Log {
	if cells == nil {
		cells = new(csvcell.Writer)
	}
	cells.Reset() // a backtest may start over
	log := &Log{out: bufio.NewWriterSize(out, 1<<18), topo: topo, cells: cells}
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
		row = l.cells.Append(row, l.topo.Sites[d.Site].Name)
		row = l.cells.Append(row, names[d.Item])
		path := ""
		if d.Path != nil {
			path = d.Path.Text
		}
		row = append(l.cells.Append(row, path), ',')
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
