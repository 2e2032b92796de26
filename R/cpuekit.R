# cpuekit's functions for R, as a list named `cpuekit`. docs/from-r.md shows how to use them.
#
# reticulate's own conversion of a data frame can turn a missing logical value into TRUE. A data frame is
# therefore handed over as a temporary .rds file, which cpuekit reads with its missing values, dates and factors.

cpuekit <- local({
  builtins <- reticulate::import_builtins(convert = FALSE)
  plain <- reticulate::py_to_r
  type_of <- function(object) plain(builtins$getattr(builtins$type(object), "__name__"))

  to_python <- function(value, name, folder) {
    if (inherits(value, "cpuekit")) return(attr(value, "python"))
    if (is.data.frame(value)) {
      path <- file.path(tempfile(tmpdir = folder), paste0(if (nzchar(name)) name else "table", ".rds"))
      dir.create(dirname(path), recursive = TRUE)
      saveRDS(value, path, compress = FALSE)
      return(path)
    }
    if (inherits(value, "formula")) return(sub("^~", "", paste(trimws(deparse(value)), collapse = " ")))
    if (is.factor(value)) value <- as.character(value)
    if (is.list(value) || length(value) > 1 || !is.null(names(value))) return(all_to_python(value, folder))
    # R writes 50 as a real number, and counts must be integers in Python.
    if (is.double(value) && isTRUE(value %% 1 == 0 && abs(value) < 2^31)) as.integer(value) else value
  }

  all_to_python <- function(values, folder) {
    labels <- if (is.null(names(values))) character(length(values)) else names(values)
    stats::setNames(Map(to_python, as.list(values), labels, list(folder)), names(values))
  }

  column_to_r <- function(column) {
    if (plain(column$dtype$kind) == "M") return(as.Date(column_to_r(column$dt$strftime("%Y-%m-%d"))))
    values <- plain(column$astype("object")$where(column$notna(), NULL)$tolist())
    c(logical(), unlist(lapply(values, function(value) if (is.null(value)) NA else value)))
  }

  items_to_r <- function(object, convert) {
    pairs <- builtins$list(object$items())
    items <- lapply(seq_len(reticulate::py_len(pairs)) - 1L, function(i) reticulate::py_get_item(pairs, i))
    labels <- vapply(items, function(item) plain(builtins$str(reticulate::py_get_item(item, 0L))), "")
    stats::setNames(lapply(items, function(item) convert(reticulate::py_get_item(item, 1L))), labels)
  }

  to_r <- function(object) {
    type <- type_of(object)
    if (type == "DataFrame") return(data.frame(items_to_r(object, column_to_r), check.names = FALSE))
    if (type == "Series") return(column_to_r(object))
    if (type %in% c("dict", "mappingproxy")) return(items_to_r(object, to_r))
    if (type %in% c("list", "tuple")) {
      items <- lapply(seq_len(reticulate::py_len(object)) - 1L, function(i) to_r(reticulate::py_get_item(object, i)))
      return(if (all(vapply(items, is.atomic, TRUE))) unlist(items) else items)
    }
    if (type %in% c("NoneType", "bool", "int", "float", "float64", "str")) return(plain(object))
    if (type %in% c("function", "method")) return(function_to_r(object))
    is_figure <- reticulate::py_has_attr(object, "savefig")
    structure(list(), python = object, class = c(if (is_figure) "cpuekit_figure", "cpuekit"))
  }

  function_to_r <- function(python) {
    force(python)
    function(...) {
      folder <- tempfile("cpuekit")
      on.exit(unlink(folder, recursive = TRUE))
      result <- to_r(do.call(reticulate::py_call, c(list(python), all_to_python(list(...), folder))))
      if (is.null(result)) invisible() else result
    }
  }

  attribute <- function(x, name) to_r(reticulate::py_get_attr(attr(x, "python"), name))
  public_names <- function(x) grep("^_", reticulate::py_list_attributes(attr(x, "python")), invert = TRUE, value = TRUE)

  draw <- function(x, ...) {
    path <- tempfile(fileext = ".png")
    on.exit(unlink(path))
    x$savefig(path, dpi = 200)
    grid::grid.newpage()
    grid::grid.raster(png::readPNG(path))
    invisible(x)
  }

  registerS3method("$", "cpuekit", attribute)
  registerS3method("[[", "cpuekit", attribute)
  registerS3method("names", "cpuekit", public_names)
  registerS3method("print", "cpuekit", function(x, ...) writeLines(plain(builtins$str(attr(x, "python")))))
  registerS3method("print", "cpuekit_figure", draw)
  registerS3method("plot", "cpuekit_figure", draw)

  module <- reticulate::import("cpuekit", convert = FALSE)
  functions <- grep("^[a-z]", plain(reticulate::py_get_attr(module, "__all__")), value = TRUE)
  # Each function is imported when it is first called, since the assessments take seconds to import.
  sapply(functions, simplify = FALSE, function(name) {
    force(name)
    function(...) function_to_r(reticulate::py_get_attr(module, name))(...)
  })
})
