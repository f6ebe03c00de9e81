from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import ThreadpoolController

from surrogate.common.threads import single_threaded


def test_blas_keeps_one_thread_until_the_last_of_two_chunks_ends():
    blas = ThreadpoolController().select(user_api="blas")

    def threads():
        return {library["num_threads"] for library in blas.info()}

    def in_passing(action, **options):
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(action, **options).result()

    widened = in_passing(blas.limit, limits=2)
    first, second = single_threaded(blas), single_threaded(blas)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        during = threads()
        other.submit(second.__exit__, None, None, None).result()
        after = threads()
    in_passing(widened.restore_original_limits)
    assert (during, after) == ({1}, {2})
