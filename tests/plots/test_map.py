"""Maps of gridded results, checked on the rendered pixels."""

import numpy as np
import pytest

import evworkbench as ev

xr = pytest.importorskip("xarray", reason="needs the grid extra")


@pytest.fixture(scope="module")
def result():
    values = np.random.default_rng(3).gumbel(size=(40, 3, 2))
    values[:, 0, 0] = np.nan  # an empty cell
    values[:, 2, 1] = 7  # a constant cell, which fails
    coords = {"lon": [20.0, 0.0, 10.0], "lat": [51, 50]}
    grid = xr.DataArray(values, coords, ("time", "lon", "lat"), attrs={"units": r"$\bad{$"})
    return ev.analyze_many(grid, per_year=1, periods=[10, 20], title="$1 or $2")


def colour(ax, x, y):
    """Return the RGB values of the pixels around a point."""
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y)).astype(int)
    return pixels[-row - 10 : -row + 10, column - 10 : column + 10, :3].reshape(-1, 3)


def test_each_cell_is_drawn_in_its_place(result):
    ax = ev.plot_map(result, period=10)
    mesh = ax.collections[0]
    for lon, lat in [(0, 50), (0, 51), (10, 51), (20, 50)]:
        level = result["level"].sel(period=10, lon=lon, lat=lat).item()
        assert np.allclose(colour(ax, lon, lat), mesh.to_rgba(level, bytes=True)[:3], atol=1)
    assert np.all(colour(ax, 20, 51) == 0xE3)
    is_white = np.all(colour(ax, 10, 50) == 255, axis=1)
    assert 0.1 < is_white.mean() < 0.9  # hatched
    assert [text.get_text() for text in ax.get_legend().texts] == ["empty (1)", "failed (1)"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "lat")
    assert ax.get_title() == "\\$1 or \\$2\n10-year return level (\\$\\bad{\\$)"


@pytest.mark.parametrize(
    ("variable", "named"), [("theta", "no finite value (4)"), ("route", "blocks (4)")]
)
def test_the_legend_names_what_has_no_colour_bar(result, variable, named):
    ax = ev.plot_map(result.assign_coords(lat=["$a_$", "b"]).expand_dims("member"), variable)
    ax.figure.canvas.draw()
    assert ax.get_legend().texts[0].get_text() == named


def test_the_default_is_the_longest_period_on_given_axes(result):
    from matplotlib.figure import Figure

    ax = Figure().subplots()
    assert ev.plot_map(result, vmax=1, vmin=0, ax=ax) is ax
    assert "20-year" in ax.get_title()
    assert ax.collections[0].colorbar.extend == "max"


def test_a_region_across_the_meridian_stays_whole(result):
    assert ev.plot_map(result.assign_coords(lon=[0, 10, 350])).get_xlim() == (-15, 15)
    assert ev.plot_map(result.assign_coords(lon=[0, 120, 240])).get_xlim() == (-60, 300)


def test_bad_input(result):
    for data, options, message in [
        (result, {"period": 100}, r"periods \[10, 20\]"),
        (result, {"variable": "height"}, "not known"),
        (result.isel(lat=0), {}, "two dimensions"),
        (result.to_dataframe(), {}, "Dataset"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            ev.plot_map(data, **options)
