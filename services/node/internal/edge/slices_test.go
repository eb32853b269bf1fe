package edge

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/foresite/internal/trace"
	"example.com/foresite/schemas"
)

func TestAProbeCostsItsBytesAndItsFillTheRestOfASlice(t *testing.T) {
	r := newRegion(t)
	wantBody(t, r.a.get("/large", "Range", between(slice+10, slice+11)), film[slice+10:slice+12])
	wantEqual(t, "bytes for a stream", r.origin.sent.Load(), 2)
	r.a.storeRequested(1, "origin>a")
	r.a.wantHeld("/large#1")
	wantEqual(t, "bytes with the fill", r.origin.sent.Load(), slice)

	response := r.a.get("/large", "Range", between(slice, 2*slice-1))
	wantEqual(t, "the slice", response.result(), resultHit)
	wantBody(t, response, film[slice:2*slice])
	wantBody(t, r.a.get("/large"), film)
	r.a.storeRequested(5, "origin>a")
	wantEqual(t, "bytes for the whole file", r.origin.sent.Load(), large)
	wantEqual(t, "items", r.a.cfg.Store.Usage().Items, 3)

	r.origin.Close()
	wantBody(t, r.a.get("/large", "Range", "bytes=-7"), film[large-7:])
	wantEqual(t, "the size", r.a.ask(t, http.MethodHead, "/large").ContentLength, large)
	wantBody(t, r.a.get("/large"), film)
}

func TestANodeReportsTheSlicesThatABacktestCuts(t *testing.T) {
	const size, sliceSize = 1_000_000, 128 << 10
	r := newRegion(t, func(c *Config) { c.Slice = sliceSize })
	r.originAnswers(serving(film[:size], "ETag", `"one"`))
	random, slicer := rand.New(rand.NewPCG(1, 2)), trace.NewSlicer(sliceSize)
	var want []schemas.Holding
	for n := range 30 {
		row := trace.Request{Item: fmt.Sprint("/", random.IntN(3)), Size: size, Bytes: size}
		var header []string
		if n > 2 && random.IntN(4) > 0 {
			row.Ranged, row.Offset = true, random.Int64N(size)
			row.Bytes = 1 + random.Int64N(size-row.Offset)
			header = []string{"Range", between(row.Offset, row.Offset+row.Bytes-1)}
		}
		wantBody(t, r.a.get(row.Item, header...), film[row.Offset:row.Offset+row.Bytes])
		cut, err := slicer.Cut(&row)
		check(t, err)
		if cut == nil {
			cut = []trace.Request{row}
		}
		for _, request := range cut {
			want = append(want, schemas.Holding{Item: request.Item, Size: request.Size})
		}
	}
	if got := r.a.requested(len(want)); !slices.Equal(got, want) {
		t.Errorf("\ngot  %v\nwant %v", got, want)
	}
}

// Viewers, fills, evictions and a lack of memory all at once must never change a byte.
func TestEveryRangeIsRightWhateverIsHeld(t *testing.T) {
	const size, sliceSize = 1_000_000, 128 << 10
	for _, spool := range []int64{0, 64 << 20} {
		r := newRegion(t, func(c *Config) { c.Slice, c.SpoolBytes = sliceSize, spool })
		r.originAnswers(serving(film[:size], "ETag", `"one"`))
		r.b.route("a>b")
		var commands sync.Mutex
		var crowd sync.WaitGroup
		for seed := range uint64(6) {
			crowd.Go(func() {
				random := rand.New(rand.NewPCG(seed, 3))
				for range 40 {
					s, path := r.a, "origin>a"
					if random.IntN(2) == 0 {
						s, path = r.b, "a>b"
					}
					index := random.Int64N(size/sliceSize + 2)
					command := schemas.Command{Op: schemas.OpFill, Item: fmt.Sprint("/f#", index), Size: min(sliceSize, size-index*sliceSize), Path: path}
					if command.Size < 0 {
						command.Item, command.Size = "/f", size
					}
					if random.IntN(2) == 0 {
						command.Op = schemas.OpEvict
					}
					commands.Lock()
					check(t, s.Apply(command))
					commands.Unlock()
					first := random.Int64N(size)
					last := first + random.Int64N(size-first)
					wantBody(t, s.get("/f", "Range", between(first, last)), film[first:last+1])
				}
			})
		}
		crowd.Wait()
	}
}

func TestSlicesAndWholeCopiesServeEachOtherAcrossSites(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/large", large, "origin>a")
	wantBody(t, r.a.get("/large", "Range", from(slice)), film[slice:])
	wantEqual(t, "at the holder of the whole", r.a.requested(1)[0].Item, "/large")

	r.b.holdersOf = map[string][]string{"/large": {"a>b"}}
	wantBody(t, r.b.get("/large", "Range", "bytes=0-"), film)
	r.b.storeRequested(3, "origin>a>b")
	wantEqual(t, "bytes from the origin", r.origin.sent.Load(), large)

	r.c.route("b>a>c")
	r.c.holdersOf = map[string][]string{"/large": {"origin>a>c"}}
	r.origin.hold(t, large+1) // its answer tells the size, and must not be needed further
	wantBody(t, r.c.get("/large"), film)
	wantEqual(t, "bytes from the holder of slices", r.b.sent.Load(), 2*large)
}

func TestSlicesOfAnotherSizeAreDropped(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/large#1", slice, "origin>a")
	r.a.cfg.Slice = slice / 2
	wantBody(t, r.a.get("/large", "Range", between(slice/2, slice/2+9)), film[slice/2:slice/2+10])
	_, lost := r.a.reported()
	wantEqual(t, "lost", fmt.Sprint(lost), "[/large#1]")
}

func TestOneCheckRenewsAllSlicesAndAChangeDropsThemAll(t *testing.T) {
	for tag, want := range map[string][]byte{`"one"`: film, `"two"`: noise(2, large)} {
		r := newRegion(t)
		r.originAnswers(serving(film, "ETag", `"one"`, "Cache-Control", "max-age=60", "Age", "100"))
		r.a.keep("/large#0", slice, "origin>a")
		r.a.keep("/large#1", slice, "origin>a")
		r.originAnswers(serving(want, "ETag", tag, "Cache-Control", "max-age=60"))
		wantBody(t, r.a.get("/large", "Range", "bytes=0-9"), want[:10])
		wantBody(t, r.a.get("/large", "Range", between(slice, slice+9)), want[slice:slice+10])
		unchanged := tag == `"one"`
		wantEqual(t, "three requests", len(r.origin.asked()) == 3, unchanged)
		wantEqual(t, "slices held", len(r.a.cfg.Store.Slices("/large")) > 0, unchanged)
	}
}

func TestAFreshSliceIsNotJoinedWithALaterVersion(t *testing.T) {
	r, second := newRegion(t), noise(2, large)
	r.a.keep("/large#0", slice, "origin>a")
	r.originAnswers(serving(second, "ETag", `"two"`))
	if body, err := io.ReadAll(r.a.get("/large").Body); err == nil || !bytes.HasPrefix(film, body) {
		t.Fatalf("%d bytes, %v", len(body), err)
	}
	wantBody(t, r.a.get("/large"), second)

	// A player that seeks first must not get the old start afterwards.
	r.originAnswers(serveFilms)
	r.b.keep("/large#0", slice, "origin>a>b")
	r.originAnswers(serving(second, "ETag", `"two"`))
	wantBody(t, r.b.get("/large", "Range", from(large-9)), second[large-9:])
	wantBody(t, r.b.get("/large", "Range", "bytes=0-9"), second[:10])
}

func TestWithoutAStrongValidatorAFileComesInOneTransfer(t *testing.T) {
	for name, fields := range map[string][]string{
		"none": nil, "a weak tag": {"ETag", `W/"one"`, "Last-Modified", modified.Format(http.TimeFormat)},
		"a date of just now": {"Last-Modified", "Thu, 02 Jan 2020 03:04:05 GMT", "Date", "Thu, 02 Jan 2020 03:04:05 GMT", "Cache-Control", "max-age=2000000000"},
	} {
		t.Run(name, func(t *testing.T) {
			r, second := newRegion(t), noise(2, large)
			r.originAnswers(inTurn(serving(film, fields...), serving(second, fields...)))
			for n, c := range []struct {
				offset int
				header []string
			}{{0, nil}, {0, []string{"Range", "bytes=0-"}}, {slice - 5, []string{"Range", from(slice - 5)}}, {100, []string{"Range", fmt.Sprint("bytes=-", large-100)}}} {
				body, err := io.ReadAll(r.a.get(fmt.Sprint("/", n), c.header...).Body)
				if err != nil || (!bytes.Equal(body, film[c.offset:]) && !bytes.Equal(body, second[c.offset:])) {
					t.Errorf("%v: %d bytes of neither version, %v", c.header, len(body), err)
				}
			}
			before := len(r.origin.asked())
			r.a.storeRequested(2, "origin>a")
			wantEqual(t, "items", fmt.Sprint(r.a.requested(2)[:2]), fmt.Sprintf("[{/0 %d} {/1 %[1]d}]", large))
			wantEqual(t, "requests for the fills", len(r.origin.asked()), before)
			wantEqual(t, "a probe", r.a.get("/probed", "Range", "bytes=0-1").result(), resultPass)
		})
	}
}

func TestServersThatDisagreeOnTheTagCutNoDownload(t *testing.T) {
	var serial atomic.Int64
	for name, origin := range map[string]http.HandlerFunc{
		"two in turn": inTurn(serving(film, "ETag", `"a"`), serving(film, "ETag", `"b"`)),
		"never the same": func(w http.ResponseWriter, request *http.Request) {
			serving(film, "ETag", fmt.Sprintf(`"%d"`, serial.Add(1)))(w, request)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRegion(t)
			r.originAnswers(origin)
			wantBody(t, r.a.get("/plain"), film)
			wantBody(t, r.a.get("/ranged", "Range", from(9)), film[9:])
			r.a.keep("/held#0", slice, "origin>a")
			wantBody(t, r.a.get("/held", "Range", from(slice-1)), film[slice-1:])

			before := len(r.origin.asked())
			r.a.spool.DropOthers("/held", nil)
			wantBody(t, r.a.get("/held", "Range", "bytes=0-"), film)
			wantEqual(t, "requests for the next download", len(r.origin.asked()), before+1)
		})
	}
}

func TestAnOriginThatFailsOnceInMidFileCutsNoDownloadAndNoFill(t *testing.T) {
	for name, fields := range map[string][]string{"with a tag": {"ETag", `"one"`}, "without": nil} {
		for _, header := range [][]string{nil, {"Range", "bytes=0-"}} {
			t.Run(fmt.Sprint(name, header), func(t *testing.T) {
				r := newRegion(t)
				r.originAnswers(serving(film, fields...))
				failOnce := func() {
					var failed atomic.Bool
					r.origin.interrupt(r.origin.sent.Load()+slice+1<<20, func() {
						if !failed.Swap(true) {
							die()
						}
					})
				}
				failOnce()
				wantBody(t, r.a.get("/large", header...), film)
				failOnce()
				r.b.keep("/large", large, "origin>a>b")
			})
		}
	}
	r := newRegion(t)
	r.originAnswers(inTurn(serveFilms, answering(http.StatusServiceUnavailable)))
	wantBody(t, r.a.get("/large", "Range", "bytes=0-"), film)
}

func TestAViewerWhoIsSlowerThanTheFillGoesOnFromItsCopyWithoutAValidator(t *testing.T) {
	r, long := newRegion(t), noise(3, 4*slice) // more than the sockets hold
	r.originAnswers(serving(long))
	slow := r.a.get("/long")
	r.a.storeRequested(1, "origin>a")
	wantBody(t, slow, long)
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 1)
}

func TestWhatTurnsPrivateInMidFileIsNotShared(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/large#0", slice, "origin>a")
	r.originAnswers(serving(film, "ETag", `"one"`, "Cache-Control", "private"))
	r.a.fill("/large#1", slice, "origin>a")
	r.a.fills.Wait()
	wantEqual(t, "stored", r.a.cfg.Store.Has("/large#1"), false)
	_, _ = io.Copy(io.Discard, r.a.get("/large").Body)
	wantBody(t, r.a.get("/large"), film)
	wantEqual(t, "the old slice", r.a.cfg.Store.Has("/large#0"), false)
}

func TestAFileThatIsGoneInMidDownloadLosesItsSlices(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/large#0", slice, "origin>a")
	r.originAnswers(http.NotFound)
	if body, err := io.ReadAll(r.a.get("/large").Body); err == nil {
		t.Errorf("%d bytes look whole", len(body))
	}
	wantEqual(t, "the next request", r.a.get("/large").StatusCode, http.StatusNotFound)
}
