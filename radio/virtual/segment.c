#include "radio/virtual/segment.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DOOR_BYTE = 0, FIRST_SLOT_BYTE = 1, TO_THE_END = 0 };
enum { DOOR_TRIES = 5000, DOOR_PAUSE_US = 1000, OPEN_TRIES = 100, SPINS = 200 };

static bool set_lock(int file, short type, off_t first, off_t length)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = first, .l_len = length};
    return fcntl(file, F_OFD_SETLK, &lock) == 0;
}

static bool is_locked(int file, off_t first, off_t length)
{
    struct flock lock = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = first, .l_len = length};
    return fcntl(file, F_OFD_GETLK, &lock) != 0 || lock.l_type != F_UNLCK;
}

static bool take_door(int file)
{
    for (int tries = 0; tries < DOOR_TRIES; tries++) {
        if (set_lock(file, F_WRLCK, DOOR_BYTE, 1))
            return true;
        usleep(DOOR_PAUSE_US);
    }
    return false;
}

/* The caller holds the door lock. A file already unlinked may have a successor of its name. */
static void remove_if_deserted(int file, const char *name)
{
    struct stat status;
    if (fstat(file, &status) == 0 && status.st_nlink > 0 && status.st_uid == geteuid() &&
        !is_locked(file, FIRST_SLOT_BYTE, TO_THE_END))
        shm_unlink(name);
}

/* An air whose last node was killed has nobody left to remove it. */
static void remove_abandoned_airs(const char *prefix)
{
    DIR *directory = opendir("/dev/shm");
    if (!directory)
        return;
    for (const struct dirent *entry = readdir(directory); entry; entry = readdir(directory)) {
        char name[sizeof entry->d_name + 1];
        (void)snprintf(name, sizeof name, "/%s", entry->d_name);
        int file = strncmp(name, prefix, strlen(prefix)) ? -1 : shm_open(name, O_RDWR, 0);
        if (file < 0)
            continue;
        if (set_lock(file, F_WRLCK, DOOR_BYTE, 1))
            remove_if_deserted(file, name);
        set_lock(file, F_UNLCK, DOOR_BYTE, 1);
        close(file);
    }
    closedir(directory);
}

static bool open_at_door(hl_sim_segment *segment, struct stat *status, hl_error *error)
{
    for (int tries = 0; tries < OPEN_TRIES; tries++) {
        segment->file = shm_open(segment->name, O_RDWR | O_CREAT, S_IRUSR | S_IWUSR);
        if (segment->file < 0 || fstat(segment->file, status) != 0)
            return hl_fail(error, "harqsim cannot open /dev/shm%s: %s", segment->name,
                           strerror(errno));
        if (status->st_uid != geteuid())
            return hl_fail(error, "/dev/shm%s belongs to another user; choose another air=NAME",
                           segment->name);
        if (!take_door(segment->file))
            break;
        if (fstat(segment->file, status) == 0 && status->st_nlink > 0)
            return true;
        close(segment->file);
        segment->file = -1;
    }
    return hl_fail(error,
                   "a stopped process is holding /dev/shm%s; end it or choose another "
                   "air=NAME",
                   segment->name);
}

static bool attach(hl_sim_segment *segment, uint64_t version, hl_error *error)
{
    struct stat status = {0};
    if (!open_at_door(segment, &status, error))
        return false;
    int file = segment->file;
    uint64_t found = 0;
    segment->fresh = !is_locked(file, FIRST_SLOT_BYTE, TO_THE_END);
    if (segment->fresh) {
        if (ftruncate(file, 0) != 0 || ftruncate(file, (off_t)segment->size) != 0 ||
            pwrite(file, &version, sizeof version, 0) != sizeof version)
            return hl_fail(error, "harqsim cannot fill /dev/shm%s: %s", segment->name,
                           strerror(errno));
    } else if (pread(file, &found, sizeof found, 0) != sizeof found || found != version ||
               (size_t)status.st_size != segment->size) {
        return hl_fail(error,
                       "another version of harqsim is using /dev/shm%s; stop its nodes or choose "
                       "another air=NAME",
                       segment->name);
    }
    void *memory = mmap(NULL, segment->size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (memory == MAP_FAILED)
        return hl_fail(error, "harqsim cannot map /dev/shm%s: %s", segment->name, strerror(errno));
    /* A core dump would fill in every hole. */
    madvise(memory, segment->size, MADV_DONTDUMP);
    segment->memory = memory;
    return true;
}

bool hl_sim_segment_open(hl_sim_segment *segment, const char *air, uint64_t version, size_t size,
                         hl_error *error)
{
    *segment = (hl_sim_segment){.file = -1, .size = size};
    size_t used = (size_t)snprintf(segment->name, sizeof segment->name, "/harqsim-%u-", geteuid());
    remove_abandoned_airs(segment->name);
    (void)snprintf(segment->name + used, sizeof segment->name - used, "%s", air);
    if (attach(segment, version, error))
        return true;
    if (segment->fresh)
        remove_if_deserted(segment->file, segment->name);
    if (segment->file >= 0)
        close(segment->file);
    return false;
}

void hl_sim_segment_release_door(const hl_sim_segment *segment)
{
    set_lock(segment->file, F_UNLCK, DOOR_BYTE, 1);
}

void hl_sim_segment_close(hl_sim_segment *segment)
{
    if (take_door(segment->file))
        remove_if_deserted(segment->file, segment->name);
    /* Closing would not be enough if a forked child shared the descriptor. */
    set_lock(segment->file, F_UNLCK, DOOR_BYTE, TO_THE_END);
    munmap(segment->memory, segment->size);
    close(segment->file);
}

bool hl_sim_segment_claim(const hl_sim_segment *segment, int slot)
{
    return set_lock(segment->file, F_WRLCK, FIRST_SLOT_BYTE + slot, 1);
}

bool hl_sim_segment_is_claimed(const hl_sim_segment *segment, int slot)
{
    return is_locked(segment->file, FIRST_SLOT_BYTE + slot, 1);
}

static off_t offset_of(const hl_sim_segment *segment, const void *address)
{
    return (const char *)address - (const char *)segment->memory;
}

bool hl_sim_segment_commit(const hl_sim_segment *segment, void *from, size_t size, hl_error *error)
{
    int cause = EINTR;
    while (cause == EINTR)
        cause = posix_fallocate(segment->file, offset_of(segment, from), (off_t)size);
#ifdef MADV_POPULATE_WRITE
    /* Spares the sample path the page faults. */
    if (cause == 0)
        madvise(from, size, MADV_POPULATE_WRITE);
#endif
    return cause == 0 || hl_fail(error,
                                 "harqsim needs %zu MB more in /dev/shm (%s); enlarge it, or use "
                                 "fewer channels or a lower sample rate",
                                 (size >> 20) + 1, strerror(cause));
}

void hl_sim_segment_discard(const hl_sim_segment *segment, const void *from, size_t size)
{
    fallocate(segment->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset_of(segment, from),
              (off_t)size);
}

void hl_sim_mutex_init(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(mutex, &attributes);
    pthread_mutexattr_destroy(&attributes);
}

void hl_sim_mutex_lock(pthread_mutex_t *mutex)
{
    /* These mutexes are held for less time than a sleep takes, so spin first. */
    int result = EBUSY;
    for (int spin = 0; spin < SPINS && result == EBUSY; spin++)
        result = pthread_mutex_trylock(mutex);
    if (result == EBUSY)
        result = pthread_mutex_lock(mutex);
    if (result == EOWNERDEAD)
        pthread_mutex_consistent(mutex);
}
