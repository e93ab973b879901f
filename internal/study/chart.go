package study

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// chart is an SVG file of panels, one above another.
type chart struct {
	name   string
	panels []panel
}

// panel shows either series or bars.
type panel struct {
	title, x, y string
	logX, logY  bool
	series      []series
	bars        []amount
}

type amount struct {
	name  string
	value float64
}

type style int

const (
	solid style = iota
	marked
	dots
	guide
	faintGuide
)

type series struct {
	name   string // "" keeps it out of the legend
	style  style
	colour int
	points plotter.XYs
	spread []float64 // if set, a band this far to either side of each point
}

func (s *series) add(x, y float64) { s.points = append(s.points, plotter.XY{X: x, Y: y}) }

func level(name string, style style, from, to, y float64) series {
	return series{name: name, style: style, points: plotter.XYs{{X: from, Y: y}, {X: to, Y: y}}}
}

// Okabe and Ito's colours, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {230, 159, 0, 255}, {213, 94, 0, 255}, {0, 158, 115, 255},
	{204, 121, 167, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

var glyphs = []draw.GlyphDrawer{
	draw.CircleGlyph{}, draw.BoxGlyph{}, draw.CrossGlyph{}, draw.PyramidGlyph{},
	draw.RingGlyph{}, draw.SquareGlyph{}, draw.PlusGlyph{},
}

const chartWidth, legendWidth, margin = 560, 135, 10

func (c chart) svg() ([]byte, error) {
	height := vg.Length(120 + 180/len(c.panels))
	canvas := vgsvg.New(chartWidth, height*vg.Length(len(c.panels)))
	page := draw.New(canvas)
	// Without a background of its own, a plot is unreadable on a dark page.
	page.SetColor(color.White)
	page.Fill(page.Path())
	tiles := draw.Tiles{Cols: 1, Rows: len(c.panels), PadY: margin, PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: margin}
	for i, p := range c.panels {
		if err := p.draw(tiles.At(page, 0, i)); err != nil {
			return nil, err
		}
	}
	var svg bytes.Buffer
	_, err := canvas.WriteTo(&svg)
	return svg.Bytes(), err
}

func (p panel) draw(area draw.Canvas) error {
	pl := plot.New()
	pl.Title.Text, pl.X.Label.Text, pl.Y.Label.Text = p.title, p.x, p.y
	pl.Title.Padding, pl.X.Label.Padding, pl.Y.Label.Padding = 6, 3, 3
	legend := plot.NewLegend()
	legend.Top, legend.Left, legend.Padding = true, true, 3
	sans(12, &pl.Title.TextStyle)
	sans(10, &pl.X.Label.TextStyle, &pl.Y.Label.TextStyle, &pl.X.Tick.Label, &pl.Y.Tick.Label, &legend.TextStyle)
	pl.X.Tick.Marker, pl.Y.Tick.Marker = plot.TickerFunc(linearTicks), plot.TickerFunc(linearTicks)
	if p.logX {
		pl.X.Scale, pl.X.Tick.Marker = plot.LogScale{}, logTicks(1)
	}
	if p.logY {
		pl.Y.Scale, pl.Y.Tick.Marker = plot.LogScale{}, logTicks(1, 2, 5)
	}
	if p.bars != nil {
		if err := addBars(pl, p.bars); err != nil {
			return err
		}
		pl.Draw(area)
		return nil
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	pl.Add(grid)
	for _, s := range p.series {
		thumbnails, err := s.addTo(pl)
		if err != nil {
			return err
		}
		if s.name != "" {
			legend.Add(s.name, thumbnails...)
		}
	}
	// Beside the data, the legend hides none of it whatever its shape.
	pl.Draw(draw.Crop(area, 0, -legendWidth-margin, 0, 0))
	legend.Draw(draw.Crop(area, area.Size().X-legendWidth, 0, 0, -22))
	return nil
}

func sans(size vg.Length, styles ...*text.Style) {
	for _, s := range styles {
		s.Font.Variant, s.Font.Size = "Sans", size
	}
}

func (s series) addTo(pl *plot.Plot) (thumbnails []plot.Thumbnailer, err error) {
	line, points, err := plotter.NewLinePoints(s.points)
	if err != nil {
		return nil, err
	}
	colour := palette[s.colour]
	line.Color, line.Width = colour, 1.3
	points.Color, points.Shape, points.Radius = colour, glyphs[s.colour], 2.3
	if s.spread != nil {
		outline := make(plotter.XYs, 2*len(s.points))
		for i, p := range s.points {
			outline[i] = plotter.XY{X: p.X, Y: p.Y + s.spread[i]}
			outline[len(outline)-1-i] = plotter.XY{X: p.X, Y: p.Y - s.spread[i]}
		}
		band, err := plotter.NewPolygon(outline)
		if err != nil {
			return nil, err
		}
		band.Color, band.Width = color.RGBA{195, 222, 240, 255}, 0
		pl.Add(band)
		thumbnails = append(thumbnails, band)
	}
	switch s.style {
	case guide:
		line.Color, line.Width, line.Dashes = color.Black, 1, []vg.Length{5, 3}
	case faintGuide:
		line.Color, line.Width, line.Dashes = color.Gray{Y: 90}, 1, []vg.Length{1, 2}
	}
	if s.style != dots {
		pl.Add(line)
		thumbnails = append(thumbnails, line)
	}
	if s.style == marked || s.style == dots {
		pl.Add(points)
		thumbnails = append(thumbnails, points)
	}
	return thumbnails, nil
}

func addBars(pl *plot.Plot, amounts []amount) error {
	const longest = 8 // so that one outlier does not flatten the rest
	var values plotter.Values
	var names []string
	var ends plotter.XYLabels
	for _, a := range slices.Backward(amounts) {
		label, length := fmt.Sprintf("%.1f", a.value), a.value
		if length > longest {
			label, length = fmt.Sprintf("%.0f, off the scale", a.value), longest
		}
		ends.XYs = append(ends.XYs, plotter.XY{X: length, Y: float64(len(values))})
		ends.Labels = append(ends.Labels, label)
		values, names = append(values, length), append(names, a.name)
	}
	bars, err := plotter.NewBarChart(values, 12)
	if err != nil {
		return err
	}
	bars.Horizontal, bars.Color, bars.LineStyle.Width = true, palette[0], 0
	labels, err := plotter.NewLabels(ends)
	if err != nil {
		return err
	}
	labels.Offset = vg.Point{X: 4, Y: -3}
	for i := range labels.TextStyle {
		sans(10, &labels.TextStyle[i])
	}
	pl.Add(bars, labels)
	pl.NominalY(names...)
	return nil
}

// linearTicks marks multiples of 1, 2 or 5 times a power of ten.
func linearTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/7)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 7 {
			step *= factor
		}
	}
	for i := math.Ceil(low / step); i*step <= high; i++ {
		ticks = append(ticks, tick(i*step))
	}
	return ticks
}

func logTicks(multiples ...float64) plot.TickerFunc {
	return func(low, high float64) (ticks []plot.Tick) {
		for power := math.Pow(10, math.Floor(math.Log10(low))); power <= high; power *= 10 {
			for i := 1.0; i < 10; i++ {
				switch v := i * power; {
				case v < low || v > high:
				case slices.Contains(multiples, i):
					ticks = append(ticks, tick(v))
				default:
					ticks = append(ticks, plot.Tick{Value: v})
				}
			}
		}
		return ticks
	}
}

func tick(v float64) plot.Tick {
	if v == 0 || v >= 1000 && v == math.Trunc(v) {
		return plot.Tick{Value: v, Label: commas(int(v))}
	}
	return plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 6, 64)}
}
