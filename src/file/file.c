/* A file's life: opening on callbacks, errors, and closing. */
#include "file/file.h"

#include <stdio.h> /* for SEEK_CUR alone */

ctxz_status ctxz_handle_fail(ctxz_file *f, ctxz_status status, const char *msg)
{
    f->error = (failure){status, msg, f->mode == 'r' ? f->main.offset : f->w.size};
    f->system_error = 0;
    return status;
}

ctxz_status ctxz_handle_fail_io(ctxz_file *f, int error, const char *msg)
{
    (void)ctxz_handle_fail(f, CTXZ_IO_ERROR, msg);
    f->system_error = error;
    return CTXZ_IO_ERROR;
}

ctxz_status ctxz_handle_fail_memory(ctxz_file *f)
{
    return ctxz_handle_fail(f, CTXZ_MEM_ERROR, "out of memory for a buffer");
}

ctxz_file *ctxz_handle_break(ctxz_file *f)
{
    f->is_broken = true;
    return f;
}

ctxz_status ctxz_handle_admit(ctxz_file *f, bool reads)
{
    if (f == NULL)
        return CTXZ_MEM_ERROR;
    if (f->is_broken)
        return f->error.status;
    if (reads != (f->mode == 'r'))
        return ctxz_handle_fail(f, CTXZ_USAGE_ERROR,
                                reads ? "the file is not open for reading"
                                      : "the file is not open for writing");
    /* These may have passed by the time of the next call. */
    if (!f->is_deferred &&
        (f->error.status == CTXZ_IO_ERROR || f->error.status == CTXZ_TRUNCATED_ERROR ||
         f->error.status == CTXZ_USAGE_ERROR))
        (void)ctxz_handle_fail(f, CTXZ_OK, NULL);
    return CTXZ_OK;
}

ctxz_file *ctxz_handle_new(const char *mode, const ctxz_file_options *options)
{
    void *block;
    ctxz_file *f = ctxz_setup_allocate(options, sizeof *f, &block);
    if (f == NULL)
        return NULL;
    f->block = block;
    f->allocator = f->w.stream = ctxz_setup_allocator(options);
    const char *why = ctxz_setup_copy(&f->setup, options);
    if (why != NULL) {
        (void)ctxz_handle_fail(f, CTXZ_OPTIONS_ERROR, why);
    } else if (mode == NULL || mode[0] == '\0' || strchr("rwxa", mode[0]) == NULL ||
               (mode[1] != '\0' && strcmp(mode + 1, "b") != 0)) {
        (void)ctxz_handle_fail(f, CTXZ_USAGE_ERROR, "the mode must be r, w, x or a");
    } else {
        f->mode = (char)(mode[0] == 'x' ? 'w' : mode[0]);
        if (f->mode == 'r' || ctxz_writer_check(f) == CTXZ_OK)
            return f;
    }
    return ctxz_handle_break(f);
}

ctxz_file *ctxz_handle_start(ctxz_file *f, const ctxz_file_io *io)
{
    if (io == NULL || (f->mode == 'r' ? io->read == NULL : io->write == NULL) ||
        (io->reserved[0] | io->reserved[1] | io->reserved[2] | io->reserved[3]) != 0) {
        (void)ctxz_handle_fail(
            f, CTXZ_USAGE_ERROR,
            "the callbacks lack one that the mode needs, or did not start as zeros");
        return ctxz_handle_break(f);
    }
    f->io = *io;
    if (f->mode == 'w' || io->read == NULL)
        f->io.seek = NULL;

    ctxz_status status = CTXZ_OK;
    if (f->mode == 'r') {
        const int error = is_seekable(f) ? io->seek(io->context, 0, SEEK_CUR, &f->origin) : 0;
        status = error != 0 ? ctxz_handle_fail_io(f, error, "cannot seek")
                            : ctxz_handle_jump(f, (place){0, 0});
    } else if (is_seekable(f)) {
        status = ctxz_append_prepare(f);
    } else {
        f->w.needs_stream = true;
    }
    return status == CTXZ_OK ? f : ctxz_handle_break(f);
}

ctxz_file *ctxz_file_open_io(const ctxz_file_io *io, const char *mode,
                             const ctxz_file_options *options)
{
    ctxz_file *f = ctxz_handle_new(mode, options);
    return f == NULL || f->is_broken ? f : ctxz_handle_start(f, io);
}

uint64_t ctxz_file_tell(const ctxz_file *file)
{
    if (file == NULL || file->is_broken)
        return 0;
    if (file->mode != 'r' || file->main.reader == NULL || file->is_salvaging)
        return file->info.position;
    return file->main.reader->info.position - queue_size(&file->data);
}

ctxz_status ctxz_file_get_info(const ctxz_file *file, ctxz_file_info *info)
{
    if (file == NULL)
        return ctxz_reader_get_info(NULL, info);
    if (info == NULL)
        return file->is_deferred ? CTXZ_OK : file->error.status;
    if (file->mode == 'r' && file->main.reader != NULL) {
        (void)ctxz_reader_get_info(file->main.reader, info);
        info->is_live = file->info.is_live;
        info->truncations = file->info.truncations;
        if (file->is_salvaging)
            info->header = file->info.header;
    } else {
        *info = file->info;
        info->offset = file->w.size;
    }
    const failure error = file->is_deferred ? (failure){CTXZ_OK, NULL, 0} : file->error;
    info->position = ctxz_file_tell(file);
    info->status = error.status;
    info->msg = error.msg;
    info->error_offset = error.status != CTXZ_OK ? error.offset : 0;
    info->system_error = error.status == CTXZ_IO_ERROR ? file->system_error : 0;
    return error.status;
}

static void free_file(ctxz_file *f)
{
    const ctxz_stream allocator = f->allocator;
    ctxz_cursor_free(f, &f->main);
    ctxz_cursor_free(f, &f->scout);
    ctxz_end(&f->w.stream);
    ctxz_release(&allocator, f->w.out.bytes);
    ctxz_release(&allocator, f->data.bytes);
    ctxz_release(&allocator, f->block);
}

ctxz_status ctxz_file_close(ctxz_file *file, ctxz_file_info *info)
{
    if (file == NULL)
        return ctxz_file_get_info(NULL, info);
    if (file->mode != 'r' && ctxz_handle_admit(file, false) == CTXZ_OK)
        (void)ctxz_writer_finish(file);
    const int error = file->release != NULL ? file->release(file, true) : 0;
    if (error != 0 && file->error.status == CTXZ_OK)
        (void)ctxz_handle_fail_io(file, error, "cannot close");
    const ctxz_status status = ctxz_file_get_info(file, info);
    free_file(file);
    return status;
}

void ctxz_file_abandon(ctxz_file *file)
{
    if (file == NULL)
        return;
    if (file->release != NULL)
        (void)file->release(file, false);
    free_file(file);
}
