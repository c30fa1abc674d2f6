/* Opening, and the life of the shared memory across processes. */
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "tests/radio/virtual/rig.h"

enum { COUNT = 2000, SLOTS = 16 };

static float complex samples[COUNT];

static const char *segment_name(void)
{
    static char name[128];
    (void)snprintf(name, sizeof name, "/harqsim-%u-%s", geteuid(), air_name);
    return name;
}

/* -1 if there is no such segment. */
static double segment_megabytes(void)
{
    int file = shm_open(segment_name(), O_RDONLY, 0);
    struct stat status;
    if (file < 0)
        return -1;
    assert_int_equal(fstat(file, &status), 0);
    assert_int_equal(status.st_mode & (S_IRWXG | S_IRWXO), 0);
    close(file);
    return (double)status.st_blocks * 512 / 1e6;
}

static void assert_setting(SoapySDRDevice *device, const char *key, const char *expected)
{
    char *value = SoapySDRDevice_readSetting(device, key);
    assert_string_equal(value, expected);
    SoapySDR_free(value);
}

static SoapySDRDevice *open_numbered(int number)
{
    char name[20];
    (void)snprintf(name, sizeof name, "node=%d", number);
    SoapySDRDevice *device = try_device(name);
    assert_non_null(device);
    return device;
}

/* A base in another process that sends one burst and then hangs. */
static pid_t spawn_base(void)
{
    int ready[2];
    char byte = 0;
    assert_int_equal(pipe(ready), 0);
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        radio node = start_radio("clock=lockstep,side=base,node=child", 1e6, 1);
        write_all(&node, tone_in(samples, 500, 0.3F, 0), TIMED | LAST, 100);
        if (write(ready[1], &byte, 1) == 1)
            pause();
        _exit(1);
    }
    close(ready[1]);
    assert_int_equal(read(ready[0], &byte, 1), 1);
    close(ready[0]);
    return child;
}

static void kill_child(pid_t child)
{
    kill(child, SIGKILL);
    assert_int_equal(waitpid(child, NULL, 0), child);
}

static void bad_arguments_name_their_cause(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"snrr=3", "no argument 'snrr'"},
        {"snr=loud", "snr=loud"},
        {"snr=nan", "snr=nan"},
        {"channels=5", "from 1 to 4"},
        {"nodes=1.5", "whole number"},
        {"channel=veh-c", "veh-a veh-b"},
        {"channel=matrix", "matrix=ROWS"},
        {"channel=veh-a,matrix=1", "channel=matrix"},
        {"channel=matrix:/no/such/file", "No such file"},
        {"channel=matrix:/dev/zero", "not a matrix"},
        {"matrix=1 2; 3", "row 2"},
        {"seed=-1", "seed=-1"},
        {"outage=1:x", "FROM:SECONDS"},
        {"personality=usrp", "b210"},
        {"personality=hackrf,channels=2", "only 1"},
        {"personality=b210,port=LNAW", "RX2"},
        {"air=a/b", "slash"},
    };
    for (int at = 0; at < HL_COUNT(cases); at++) {
        assert_null(try_device(cases[at][0]));
        assert_error_says(cases[at][1]);
    }
    assert_true(segment_megabytes() < 0);
}

static void bad_requests_change_nothing(void **state)
{
    (void)state;
    radio node = open_radio("channels=2,snr=12.5", 1e6, 1);
    assert_int_not_equal(SoapySDRDevice_writeSetting(node.device, "snr", "1e9"), 0);
    assert_int_not_equal(SoapySDRDevice_writeSetting(node.device, "clock", "lockstep"), 0);
    assert_error_says("snr speed");
    assert_int_not_equal(SoapySDRDevice_setSampleRate(node.device, RX, 0, 1e9), 0);
    assert_error_says("61.44");
    assert_int_not_equal(SoapySDRDevice_setGain(node.device, RX, 2, 0), 0);
    assert_null(try_stream(&node, RX, SOAPY_SDR_CF32));
    assert_error_says("one stream");
    assert_null(try_device("node=other,clock=lockstep"));
    assert_error_says("clock=wall");
    assert_setting(node.device, "snr", "12.5");
    assert_setting(node.device, "clock", "wall");
    assert_true(SoapySDRDevice_getSampleRate(node.device, RX, 0) == 1e6);
    close_radio(&node);
}

static void a_matrix_comes_from_a_file(void **state)
{
    (void)state;
    char arguments[] = "clock=lockstep,loopback=1,snr=200,channel=matrix:/tmp/harqsim-XXXXXX";
    char *path = strchr(arguments, '/');
    int file = mkstemp(path);
    assert_int_equal(write(file, "-0.5j\n", 6), 6);
    close(file);
    radio node = start_radio(arguments, 1e6, 1);
    unlink(path);
    write_all(&node, tone_in(samples, COUNT, 0.4F, 0), 0, 0);
    read_all(&node, (span){samples, COUNT, 0});
    assert_near(cimagf(samples[100]), -0.2, 1e-4);
    close_radio(&node);
}

static void an_air_fills_and_goes_with_its_last_node(void **state)
{
    (void)state;
    SoapySDRDevice *devices[SLOTS];
    for (int at = 0; at < SLOTS; at++) {
        devices[at] = open_numbered(at);
        assert_setting(devices[at], "side", at ? "station" : "base");
    }
    assert_null(try_device("node=more"));
    assert_error_says("full");
    for (int at = 0; at < SLOTS; at++) {
        assert_between(segment_megabytes(), 0, 2);
        SoapySDRDevice_unmake(devices[at]);
    }
    assert_true(segment_megabytes() < 0);
}

static void killed_peers_are_noticed_and_their_slots_reclaimed(void **state)
{
    (void)state;
    radio station = start_radio("clock=lockstep,side=station,snr=200", 1e6, 1);
    SoapySDRDevice *bystanders[SLOTS - 2];
    for (int at = 0; at < HL_COUNT(bystanders); at++)
        bystanders[at] = open_numbered(at);
    for (int round = 0; round < 3; round++) {
        pid_t child = spawn_base();
        assert_int_equal(read_once(&station, (span){samples, COUNT, 0}, PATIENCE_US).code, 600);
        assert_int_equal(first_where(true, samples, 0, 600), 100 + LATENCY);
        assert_int_equal(read_once(&station, (span){samples, COUNT - 600, 0}, 1000).code,
                         SOAPY_SDR_TIMEOUT);
        kill_child(child);
        read_all(&station, (span){samples, COUNT - 600, 0});
    }
    assert_between(segment_megabytes(), 8, 30);
    for (int at = 0; at < HL_COUNT(bystanders); at++)
        SoapySDRDevice_unmake(bystanders[at]);
    close_radio(&station);
    assert_true(segment_megabytes() < 0);
}

static void an_abandoned_air_is_removed_by_the_next_node_anywhere(void **state)
{
    (void)state;
    kill_child(spawn_base());
    SoapySDRDevice *device = try_device("clock=wall");
    assert_setting(device, "side", "base");
    SoapySDRDevice_unmake(device);

    kill_child(spawn_base());
    char arguments[100];
    (void)snprintf(arguments, sizeof arguments, "air=%s-other", air_name);
    SoapySDRDevice_unmake(try_device(arguments));
    assert_true(segment_megabytes() < 0);
}

static void another_version_is_refused_only_while_it_is_in_use(void **state)
{
    (void)state;
    radio node = open_radio("node=old", 1e6, 1);
    int file = shm_open(segment_name(), O_RDWR, 0);
    assert_int_equal(write(file, "version?", 8), 8);
    close(file);
    assert_null(try_device("node=new"));
    assert_error_says("another version");
    close_radio(&node);

    file = shm_open(segment_name(), O_RDWR | O_CREAT, S_IRUSR | S_IWUSR);
    assert_int_equal(write(file, "version?", 8), 8);
    close(file);
    node = open_radio("node=new", 1e6, 1);
    close_radio(&node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RADIO_TEST(bad_arguments_name_their_cause),
        RADIO_TEST(bad_requests_change_nothing),
        RADIO_TEST(a_matrix_comes_from_a_file),
        RADIO_TEST(an_air_fills_and_goes_with_its_last_node),
        RADIO_TEST(killed_peers_are_noticed_and_their_slots_reclaimed),
        RADIO_TEST(an_abandoned_air_is_removed_by_the_next_node_anywhere),
        RADIO_TEST(another_version_is_refused_only_while_it_is_in_use),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
